import { MathExpression, Metric } from "aws-cdk-lib/aws-cloudwatch";
import type { IFunction } from "aws-cdk-lib/aws-lambda";

// These names are the defaults of the metrics middleware.
export const NAMESPACE = "Switchboard";

/** One of the metrics that the function writes, over all its methods. */
export function callMetric(fn: IFunction, metricName: string, statistic: string, dimensions = {}): Metric {
  return new Metric({
    namespace: NAMESPACE,
    metricName,
    statistic,
    dimensionsMap: { Service: fn.functionName, ...dimensions },
  });
}

/** A line for each value of a dimension. It is a search, since synthesis does not know the methods. */
export function callMetricBy(
  fn: IFunction,
  metricName: string,
  statistic: string,
  dimension: "Method" | "Code",
): MathExpression {
  const query = `{${NAMESPACE},Service,${dimension}} MetricName="${metricName}" Service="${fn.functionName}"`;
  return new MathExpression({
    expression: `SEARCH('${query}', '${statistic}')`,
    label: `\${PROP('Dim.${dimension}')}`,
  });
}
