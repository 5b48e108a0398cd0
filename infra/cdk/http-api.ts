import { Duration } from "aws-cdk-lib";
import {
  type AddRoutesOptions,
  CorsHttpMethod,
  type CorsPreflightOptions,
  HttpApi,
  HttpMethod,
} from "aws-cdk-lib/aws-apigatewayv2";
import { HttpIamAuthorizer, HttpJwtAuthorizer } from "aws-cdk-lib/aws-apigatewayv2-authorizers";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { IFunction } from "aws-cdk-lib/aws-lambda";
import type { Construct } from "constructs";
import { normalizeOrigins } from "./origins.js";
import type { CorsOptions, JsonRpcApiProps, Page } from "./props.js";

export const PAGES: readonly Page[] = ["/docs", "/openrpc.json"];

const CORS_HEADERS = [
  "authorization",
  "content-encoding",
  "content-type",
  "idempotency-key",
  "x-amz-content-sha256",
  "x-amz-date",
  "x-amz-security-token",
];

/** The HTTP API and its routes, without a stage. */
export function createHttpApi(scope: Construct, handler: IFunction, props: JsonRpcApiProps): HttpApi {
  const api = new HttpApi(scope, "HttpApi", {
    apiName: scope.node.path,
    createDefaultStage: false,
    corsPreflight: props.cors && corsPreflight(props.cors),
  });
  const integration = new HttpLambdaIntegration("Function", handler, { scopePermissionToRoute: false });
  const guard = authorization(props.auth);

  // Every verb reaches the function, which answers a wrong one with 405 where the gateway would say 404.
  // ANY would be shorter, but it would also take CORS preflights from the gateway and show them to the authorizer.
  const { GET, POST, PUT, PATCH, DELETE, HEAD, OPTIONS } = HttpMethod;
  const verbs = [POST, GET, PUT, PATCH, DELETE, HEAD, ...(props.cors ? [] : [OPTIONS])];
  api.addRoutes({ path: "/", methods: verbs, integration, ...guard });
  for (const path of PAGES) {
    api.addRoutes({ path, methods: [GET], integration, ...(props.publicPages?.includes(path) ? {} : guard) });
  }
  return api;
}

function authorization(auth: JsonRpcApiProps["auth"]): Pick<AddRoutesOptions, "authorizer" | "authorizationScopes"> {
  if (auth === "none" || auth === "keys") return {};
  if (auth === "iam") return { authorizer: new HttpIamAuthorizer() };
  const { issuer, audience, scopes } = auth.jwt;
  return {
    authorizer: new HttpJwtAuthorizer("Jwt", issuer, { jwtAudience: [...audience] }),
    authorizationScopes: scopes && [...scopes],
  };
}

function corsPreflight({ origins, headers = [] }: CorsOptions): CorsPreflightOptions {
  return {
    allowOrigins: normalizeOrigins(origins),
    allowMethods: [CorsHttpMethod.POST, CorsHttpMethod.GET],
    allowHeaders: [...new Set([...CORS_HEADERS, ...headers.map((name) => name.toLowerCase())])],
    // The longest that Chromium keeps a preflight's answer.
    maxAge: Duration.hours(2),
  };
}
