const JSON_HEADERS = { "Content-Type": "application/json" };
const mapEntries = (object, change) => Object.fromEntries(Object.entries(object).map(change));
const lowerCase = (headers) => mapEntries(headers, ([name, value]) => [name.toLowerCase(), value]);
const multiValue = (headers) => mapEntries(headers, ([name, value]) => [name, [value]]);

/** Fills in the defaults. A Buffer body is sent as base64. */
const door =
  (build) =>
  ({
    method = "POST",
    path = "/",
    query = undefined,
    headers = JSON_HEADERS,
    body = undefined,
    context = {},
  } = {}) => ({
    ...build({ method, path, query, headers, context }),
    ...(Buffer.isBuffer(body) ? { body: body.toString("base64"), isBase64Encoded: true } : body && { body }),
  });

const v2 = (domainName) =>
  door(({ method, path, query, headers, context }) => ({
    version: "2.0",
    routeKey: "$default",
    rawPath: path,
    rawQueryString: new URLSearchParams(query).toString(),
    queryStringParameters: query,
    headers: lowerCase(headers),
    requestContext: { domainName, http: { method, path, sourceIp: "192.0.2.1" }, ...context },
    isBase64Encoded: false,
  }));

const v1 = (members) =>
  door(({ method, path, query, headers, context }) => ({
    ...members,
    httpMethod: method,
    path,
    headers,
    multiValueHeaders: multiValue(headers),
    queryStringParameters: query ?? null,
    requestContext: { identity: { sourceIp: "192.0.2.1", userArn: null }, ...context },
    body: null,
    isBase64Encoded: false,
  }));

const alb = (isMultiValue) =>
  door(({ method, path, query = {}, headers: sent }) => {
    const headers = { "x-forwarded-for": "203.0.113.9, 192.0.2.1", ...lowerCase(sent) };
    return {
      requestContext: {
        elb: { targetGroupArn: "arn:aws:elasticloadbalancing:us-east-1:123456789012:targetgroup/rpc/1" },
      },
      httpMethod: method,
      path,
      ...(isMultiValue
        ? { multiValueHeaders: multiValue(headers), multiValueQueryStringParameters: multiValue(query) }
        : { headers, queryStringParameters: query }),
      body: "",
      isBase64Encoded: false,
    };
  });

/** Builders of the Lambda event that each front door sends for an HTTP request. */
export const frontDoors = {
  "HTTP API 2.0": v2("abc.execute-api.us-east-1.amazonaws.com"),
  "HTTP API 1.0": v1({ version: "1.0" }),
  "REST API": v1({ resource: "/" }),
  "Function URL": v2("abc.lambda-url.us-east-1.on.aws"),
  ALB: alb(false),
  "ALB multi-value": alb(true),
};
