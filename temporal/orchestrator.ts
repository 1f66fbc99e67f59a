import { Client, Connection, WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import { msToTs, type Workflow } from '@temporalio/common';
import type { deliverAlerts } from '../workflows/deliver-alerts.js';
import type { RunInput, runPipeline } from '../workflows/run-pipeline.js';
import type { runStream } from '../workflows/run-stream.js';
import { connectionSettings, taskQueueOf, type TemporalSettings } from './settings.js';

const STREAM_RUN_SECONDS = 3600;

/** Starts and follows workflows. A run's id is its workflow's id. */
export class Orchestrator {
  readonly client: Client;
  readonly taskQueue: string;
  readonly streamQueue: string;

  constructor(
    readonly settings: TemporalSettings,
    installationId: string,
  ) {
    this.client = new Client({
      connection: Connection.lazy(connectionSettings(settings)),
      namespace: settings.namespace,
    });
    this.taskQueue = taskQueueOf(installationId);
    this.streamQueue = `${this.taskQueue}-streams`;
  }

  /** Starting a run twice starts it once. */
  startRun(input: RunInput): Promise<void> {
    return this.startOnce<typeof runPipeline>('runPipeline', input.runId, input);
  }

  /** However many workers ask, the lake is maintained once in each hour. */
  maintainThisHour(): Promise<void> {
    return this.startOnce('maintainLake', `${this.taskQueue}-maintenance-${new Date().toISOString().slice(0, 13)}`);
  }

  /** Raises how long Temporal keeps closed workflows, for a server that is ours to set. */
  async keepHistories(days: number): Promise<void> {
    const config = { workflowExecutionRetentionTtl: msToTs(days * 86_400_000) };
    await this.client.workflowService.updateNamespace({ namespace: this.settings.namespace, config });
  }

  /** Starts the workflow that delivers pending alerts, unless it is going. */
  async deliverAlerts(): Promise<void> {
    await this.client.workflow.start<typeof deliverAlerts>('deliverAlerts', {
      workflowId: `${this.taskQueue}-alerts`,
      workflowIdConflictPolicy: 'USE_EXISTING',
      taskQueue: this.taskQueue,
    });
  }

  /** Starts a pipeline's stream, unless it is going. */
  async startStream(pipeline: string, seconds = STREAM_RUN_SECONDS): Promise<void> {
    await this.client.workflow.start<typeof runStream>('runStream', {
      workflowId: this.streamId(pipeline),
      workflowIdConflictPolicy: 'USE_EXISTING',
      taskQueue: this.taskQueue,
      args: [{ pipeline, taskQueue: this.streamQueue, seconds }],
    });
  }

  stopStream(pipeline: string): Promise<void> {
    return this.cancel(this.streamId(pipeline));
  }

  async isStreaming(pipeline: string): Promise<boolean> {
    return (await this.statusOf(this.streamId(pipeline))) === 'RUNNING';
  }

  streamId(pipeline: string): string {
    return `${this.taskQueue}-stream-${pipeline}`;
  }

  async cancel(workflowId: string): Promise<void> {
    await this.client.workflow.getHandle(workflowId).cancel().catch(unlessMissing);
  }

  /** Temporal's word for a workflow's state, such as RUNNING or TERMINATED; none if it does not know the workflow. */
  async statusOf(workflowId: string): Promise<string | undefined> {
    return (await this.client.workflow.getHandle(workflowId).describe().catch(unlessMissing))?.status.name;
  }

  /** Throws unless the server answers and has the namespace. */
  async ping(): Promise<void> {
    await this.client.withDeadline(Date.now() + 5000, () =>
      this.client.workflowService.describeNamespace({ namespace: this.settings.namespace }),
    );
  }

  close(): Promise<void> {
    return this.client.connection.close();
  }

  private async startOnce<T extends Workflow>(type: string, workflowId: string, ...args: Parameters<T>): Promise<void> {
    try {
      await this.client.workflow.start<Workflow>(type, {
        workflowId,
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
        taskQueue: this.taskQueue,
        args,
      });
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    }
  }
}

function unlessMissing(error: unknown): undefined {
  if (error instanceof WorkflowNotFoundError) return undefined;
  throw error;
}
