import { Token } from "aws-cdk-lib";
import { DomainName } from "aws-cdk-lib/aws-apigatewayv2";
import { Certificate, CertificateValidation } from "aws-cdk-lib/aws-certificatemanager";
import { ARecord, RecordTarget } from "aws-cdk-lib/aws-route53";
import { ApiGatewayv2DomainProperties } from "aws-cdk-lib/aws-route53-targets";
import type { Construct } from "constructs";
import type { DomainOptions } from "./props.js";

/** The gateway's domain name; with a hosted zone, also its DNS record and, unless one is given, its certificate. */
export function createDomain(scope: Construct, { name, certificate, hostedZone }: DomainOptions): DomainName {
  const domainName = Token.isUnresolved(name) ? name : name.toLowerCase();
  const domain = new DomainName(scope, "Domain", {
    domainName,
    certificate:
      certificate ??
      new Certificate(scope, "Certificate", { domainName, validation: CertificateValidation.fromDns(hostedZone) }),
  });
  if (hostedZone) {
    const target = new ApiGatewayv2DomainProperties(domain.regionalDomainName, domain.regionalHostedZoneId);
    new ARecord(scope, "DomainRecord", {
      zone: hostedZone,
      // The final dot stops the CDK from appending the zone's name.
      recordName: `${domainName}.`,
      target: RecordTarget.fromAlias(target),
    });
  }
  return domain;
}
