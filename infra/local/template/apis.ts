import { type FunctionSpec, functionName } from "./functions.js";
import { fits } from "./policy.js";
import { ofType, type ResolvedResource, type Resources } from "./resources.js";

export interface Cors {
  readonly AllowCredentials?: boolean;
  readonly AllowHeaders?: readonly string[];
  readonly AllowMethods?: readonly string[];
  readonly AllowOrigins?: readonly string[];
  readonly ExposeHeaders?: readonly string[];
  readonly MaxAge?: number;
}

export interface JwtAuthorizer {
  readonly type: "JWT";
  readonly issuer: string;
  readonly audience: readonly string[];
  readonly identitySource: string;
  readonly scopes: readonly string[];
}

export interface Route {
  /** Such as `POST /items/{id}`, `$default` or `$connect`. */
  readonly key: string;
  readonly functionName: string;
  readonly payloadVersion: string;
  readonly timeoutMs: number;
  readonly authorizer: JwtAuthorizer | { readonly type: "NONE" | "AWS_IAM" };
  /** Whether a WebSocket client gets the body that the function returns. */
  readonly returnsResponse: boolean;
  /** Why the route cannot be served. */
  readonly fault: { readonly status: number; readonly reason: string } | undefined;
}

export interface Api {
  readonly id: string;
  readonly arn: string;
  readonly account: string;
  readonly region: string;
  readonly stage: string;
  readonly routes: readonly Route[];
  readonly cors: Cors | undefined;
  readonly routeSelection: string;
}

interface ApiProperties {
  readonly ProtocolType: string;
  readonly CorsConfiguration?: Cors;
  readonly RouteSelectionExpression?: string;
}

interface RouteProperties {
  readonly ApiId: string;
  readonly RouteKey: string;
  readonly Target?: string;
  readonly AuthorizationType?: string;
  readonly AuthorizerId?: string;
  readonly AuthorizationScopes?: readonly string[];
}

interface IntegrationProperties {
  readonly IntegrationType?: string;
  readonly IntegrationUri?: string;
  readonly CredentialsArn?: string;
  readonly PayloadFormatVersion?: string;
  readonly TimeoutInMillis?: number;
}

interface AuthorizerProperties {
  readonly IdentitySource?: readonly string[];
  readonly JwtConfiguration?: { readonly Issuer: string; readonly Audience?: readonly string[] };
}

interface PermissionProperties {
  readonly FunctionName: string;
  readonly Principal: string;
  readonly SourceArn?: string;
}

const partsOf = <Properties>(resources: Resources, type: string) =>
  ofType<Properties>(resources, `AWS::ApiGatewayV2::${type}`);

/** The first API of a protocol. Further ones, and routes that cannot be served, are named in `gaps`. */
export function readApi(
  resources: Resources,
  protocol: "HTTP" | "WEBSOCKET",
  functions: readonly FunctionSpec[],
  gaps: string[],
): Api | undefined {
  const apis = partsOf<ApiProperties>(resources, "Api");
  const [api, ...others] = apis.filter(({ properties }) => properties.ProtocolType === protocol);
  if (!api) return undefined;
  for (const { path } of others) gaps.push(`${path}: only the first ${protocol} API, ${api.path}, is served`);
  const belongs = ({ properties }: ResolvedResource<{ ApiId: string }>) => properties.ApiId === api.ref;
  const stage = partsOf<{ ApiId: string }>(resources, "Stage").find(belongs)?.ref;
  if (stage === undefined) {
    gaps.push(`${api.path}: it has no stage, so AWS would not serve it either`);
    return undefined;
  }
  const routes = partsOf<RouteProperties>(resources, "Route")
    .filter(belongs)
    .map((route) => readRoute(resources, route, `${api.arn}/${stage}`, protocol, functions));
  for (const { key, fault } of routes) if (fault) gaps.push(`the route ${key}: ${fault.reason}`);
  return {
    id: api.ref,
    arn: api.arn,
    account: api.stack.account,
    region: api.stack.region,
    stage,
    routes,
    cors: api.properties.CorsConfiguration,
    routeSelection: api.properties.RouteSelectionExpression ?? "",
  };
}

function readRoute(
  resources: Resources,
  { ref, properties }: ResolvedResource<RouteProperties>,
  stageArn: string,
  protocol: string,
  functions: readonly FunctionSpec[],
): Route {
  const { RouteKey: key, Target, AuthorizationType = "NONE", AuthorizerId, AuthorizationScopes = [] } = properties;
  const integration =
    partsOf<IntegrationProperties>(resources, "Integration").find((it) => Target === `integrations/${it.ref}`)
      ?.properties ?? {};
  const { JwtConfiguration: jwt, IdentitySource = [] } =
    partsOf<AuthorizerProperties>(resources, "Authorizer").find((it) => it.ref === AuthorizerId)?.properties ?? {};
  const name = functionName(integration.IntegrationUri ?? "");
  const sourceArn = `${stageArn}/${key.replace(" ", "")}`;
  const isPermitted = ofType<PermissionProperties>(resources, "AWS::Lambda::Permission").some(
    ({ properties: { FunctionName, Principal, SourceArn = "*" } }) =>
      functionName(FunctionName) === name && Principal === "apigateway.amazonaws.com" && fits(SourceArn, sourceArn),
  );
  let fault: Route["fault"];
  if (!jwt && AuthorizationType !== "NONE" && AuthorizationType !== "AWS_IAM") {
    fault = { status: 501, reason: "only IAM and JWT authorizers are emulated, so it refuses every request" };
  } else if (integration.IntegrationType !== "AWS_PROXY" || !functions.some((spec) => spec.name === name)) {
    fault = { status: 501, reason: "it does not lead to a function that can run here" };
  } else if (!isPermitted && !integration.CredentialsArn) {
    fault = { status: 500, reason: "no Lambda permission lets it invoke its function, so it would fail on AWS too" };
  }
  return {
    key,
    functionName: name,
    payloadVersion: integration.PayloadFormatVersion ?? "1.0",
    timeoutMs: integration.TimeoutInMillis ?? (protocol === "HTTP" ? 30_000 : 29_000),
    authorizer: jwt
      ? {
          type: "JWT",
          issuer: jwt.Issuer,
          audience: jwt.Audience ?? [],
          identitySource: IdentitySource[0] ?? "$request.header.Authorization",
          scopes: AuthorizationScopes,
        }
      : { type: AuthorizationType === "NONE" ? "NONE" : "AWS_IAM" },
    returnsResponse: partsOf<{ RouteId: string }>(resources, "RouteResponse").some(
      (it) => it.properties.RouteId === ref,
    ),
    fault,
  };
}
