import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { ALERTS_SHOWN } from '../client/automation.js';
import type { Alert } from '../client/types.js';
import { Card } from './card.js';
import { Folded } from './folded.js';
import { Grid, type GridColumn } from './grid.js';
import { Moment } from './time.js';

const COLUMNS: GridColumn<Alert>[] = [
  { header: 'Raised', cell: ({ raisedAt }) => <Moment at={raisedAt} /> },
  { header: 'Message', look: 'prose', cell: ({ id, message }) => <Folded key={id} text={message} /> },
  { header: 'Pipeline', cell: ({ pipeline }) => <Link href={`/pipelines/${pipeline}`}>{pipeline}</Link> },
  {
    header: 'About',
    cell: ({ kind, name }) => (kind === 'failed run' ? <Link href={`/runs/${name}`}>{kind}</Link> : name),
  },
  { header: 'Webhook', cell: ({ delivery }) => delivery },
];

export function Alerts({ alerts }: { alerts: Alert[] }): ReactNode {
  return (
    alerts.length > 0 && (
      <Card title={<span id="alerts">Alerts</span>} description={`The newest, ${ALERTS_SHOWN} at most.`}>
        <Grid label="List of alerts" columns={COLUMNS} rows={alerts} />
      </Card>
    )
  );
}
