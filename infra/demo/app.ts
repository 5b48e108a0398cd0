import { App, Validations } from "aws-cdk-lib";
import { AwsSolutionsChecks } from "cdk-nag";
import { DemoStack } from "./stack.js";

const app = new App();
new DemoStack(app, "SwitchboardDemo");
Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
