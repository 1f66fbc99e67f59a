import type { ReactNode } from 'react';
import { BatchList } from '../parts/batch-list.js';
import { Card } from '../parts/card.js';
import { Empty } from '../parts/states.js';

export function Batches({ pipeline }: { pipeline: string }): ReactNode {
  return (
    <Card title="Batches" description="Newest first. Each file or fetch is one batch.">
      <BatchList pipeline={pipeline}>
        <Empty title="Nothing has been loaded yet" />
      </BatchList>
    </Card>
  );
}
