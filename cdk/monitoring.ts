import { ArnFormat, Duration, Stack } from 'aws-cdk-lib';
import {
  Alarm,
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  type IMetric,
  LogQueryWidget,
  Metric,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { ILogGroup } from 'aws-cdk-lib/aws-logs';
import { type ITopic, Topic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import { METRICS_NAMESPACE, type MetricName } from '../src/hosts/aws/deployment.ts';
import type { EventQueue } from './queues.ts';
import type { Workflow } from './workflows.ts';

interface MonitoringProps {
  /** The `service` dimension of the functions' metrics. */
  pipeline: string;
  load: Workflow;
  scan?: Workflow;
  freshness?: IFunction;
  sweep: IFunction;
  arrivals: EventQueue;
  endings: EventQueue;
  logs: ILogGroup;
}

const period = Duration.minutes(5);

/** The alarms and the dashboard. */
export class Monitoring extends Construct {
  readonly topic: ITopic;

  constructor(
    scope: Construct,
    id: string,
    { pipeline, load, scan, freshness, sweep, arrivals, endings, logs }: MonitoringProps,
  ) {
    super(scope, id);
    this.topic = this.alarmTopic();
    const own = (metricName: MetricName, statistic = 'Sum'): IMetric =>
      new Metric({
        namespace: METRICS_NAMESPACE,
        metricName,
        dimensionsMap: { service: pipeline },
        statistic,
        period,
      });
    const dead = ({ deadLetters }: EventQueue): IMetric => deadLetters.metricApproximateNumberOfMessagesVisible();
    const waiting = arrivals.queue.metricApproximateAgeOfOldestMessage();

    const oldest = own('OldestQueuedSeconds', 'Maximum');
    const see = 'See: driftline runs --target snowflake';
    const alarms = [
      this.alarm('LoadsFailed', load.machine.metricFailed(), 1, `A load failed. ${see}`),
      this.alarm('LoadsAborted', load.machine.metricAborted(), 1, `A load was stopped. ${see}`),
      this.alarm('LoadsTimedOut', load.machine.metricTimedOut(), 1, `An execution ran for a day. ${see}`),
      this.alarm('ArrivalsDead', dead(arrivals), 1, "A file's load could not be started. Redrive its dead letter."),
      this.alarm(
        'EndingsDead',
        dead(endings),
        1,
        'A worker that broke off could not be replaced. Redrive its dead letter.',
      ),
      this.alarm('ArrivalsLate', waiting, 900, 'A file has waited 15 minutes to start. See the logs of Start.'),
      this.alarm(
        'EventsStuck',
        own('EventsStuck'),
        1,
        'An event has failed three times. See the logs of Start or Abort.',
      ),
      this.alarm(
        'StartFailed',
        arrivals.handler.metricErrors({ period: Duration.minutes(15) }),
        3,
        'Files cannot be queued. See the logs of Start.',
      ),
      this.alarm('QueueLate', oldest, 3600, `A file has been in its table's queue for an hour. ${see}`),
      this.alarm('SweepFailed', sweep.metricErrors(), 1, 'The queues could not be checked. See the logs of Sweep.'),
      this.alarm('AlertsMissed', own('AlertsMissed'), 1, 'A webhook refused an alert. Run: driftline doctor'),
    ];
    // The load machine goes on if Notify crashes, so nothing else would tell.
    const crashes = load.functions.Notify?.metricErrors();
    if (crashes)
      alarms.push(this.alarm('NotifyFailed', crashes, 1, 'An alert may be late or lost. See the logs of Notify.'));
    if (scan) {
      alarms.push(
        this.alarm('ScansFailed', scan.machine.metricFailed(), 1, 'A scan failed. Its execution has the cause.'),
      );
      alarms.push(this.alarm('ScansTimedOut', scan.machine.metricTimedOut(), 1, 'A scan ran for a day.'));
    }
    if (freshness) {
      const unchecked = 'Freshness could not be checked. See the logs of Freshness.';
      alarms.push(this.alarm('FreshnessFailed', freshness.metricErrors(), 1, unchecked));
    }

    const graph = (title: string, ...left: IMetric[]): GraphWidget => new GraphWidget({ title, left, width: 6 });
    const time = (statistic: string): IMetric => load.machine.metricTime({ statistic, label: statistic });
    new Dashboard(this, 'Dashboard', {
      widgets: [
        [new AlarmStatusWidget({ alarms, width: 24, height: 3 })],
        [
          graph(
            'Files',
            ...(['FilesLoaded', 'FilesHeld', 'FilesFailed', 'FilesSkipped', 'FilesIgnored'] as const).map((name) =>
              own(name),
            ),
          ),
          graph('Rows', own('RowsLoaded'), own('RowsRejected')),
          graph('Time per execution', time('p50'), time('p99')),
          graph('Longest wait to start', waiting),
        ],
        [graph('Files queued', own('FilesQueued', 'Maximum')), graph('Oldest in a queue, in seconds', oldest)],
        [
          new LogQueryWidget({
            title: 'Latest errors',
            logGroupNames: [logs.logGroupName],
            queryLines: [
              'fields @timestamp, step, `table`, message',
              'filter level = "ERROR"',
              'sort @timestamp desc',
              'limit 50',
            ],
            width: 24,
          }),
        ],
      ],
    });
  }

  private alarmTopic(): ITopic {
    const topic = new Topic(this, 'Topic', { displayName: 'Driftline alarms', enforceSSL: true });
    const stack = Stack.of(this);
    const alarms = stack.formatArn({
      service: 'cloudwatch',
      resource: 'alarm',
      resourceName: '*',
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    });
    // Requiring TLS replaces the topic's default policy, which is what would have let CloudWatch publish.
    topic.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
        actions: ['sns:Publish'],
        resources: [topic.topicArn],
        conditions: { ArnLike: { 'aws:SourceArn': alarms } },
      }),
    );
    return topic;
  }

  private alarm(id: string, metric: IMetric, threshold: number, alarmDescription: string): Alarm {
    const alarm = new Alarm(this, id, {
      metric,
      threshold,
      alarmDescription,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    alarm.addAlarmAction(new SnsAction(this.topic));
    return alarm;
  }
}
