import { type ISecurityGroup, type IVpc, Peer, Port, SecurityGroup, type SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import { type IRole, ManagedPolicy } from 'aws-cdk-lib/aws-iam';
import type { Construct } from 'constructs';

export interface NetworkProps {
  /**
   * Runs the functions in this VPC, so that a Snowflake network policy can allow them, or PrivateLink reach them. Its
   * subnets need a route to Snowflake, the webhooks and the AWS services that the pipeline uses.
   * @default - outside any VPC
   */
  readonly vpc?: IVpc;
  /**
   * The subnets of `vpc` to run in.
   * @default - the private ones
   */
  readonly vpcSubnets?: SubnetSelection;
  /**
   * The functions' security groups in `vpc`.
   * @default - a new one, which allows only outbound HTTPS
   */
  readonly securityGroups?: ISecurityGroup[];
}

/** The props that put a function in the VPC, if there is one. The roles gain what Lambda needs for that. */
export function networkOf(scope: Construct, props: NetworkProps, roles: IRole[]): NetworkProps {
  const { vpc, vpcSubnets, securityGroups } = props;
  if (!vpc) {
    if (vpcSubnets || securityGroups) throw new Error('vpc: it must be set to use vpcSubnets or securityGroups.');
    return {};
  }
  const access = ManagedPolicy.fromAwsManagedPolicyName('service-role/AWSLambdaVPCAccessExecutionRole');
  for (const role of roles) role.addManagedPolicy(access);
  if (securityGroups) return { vpc, vpcSubnets, securityGroups };
  const group = new SecurityGroup(scope, 'SecurityGroup', { vpc, allowAllOutbound: false });
  group.addEgressRule(Peer.anyIpv4(), Port.HTTPS);
  return { vpc, vpcSubnets, securityGroups: [group] };
}
