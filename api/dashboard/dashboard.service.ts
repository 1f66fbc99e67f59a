import { Injectable } from '@nestjs/common';
import {
  defaultOf,
  offerKey,
  offersOf,
  readOffers,
  settleFilters,
  type Chosen,
  type Offers,
} from '../../engine/serve/dashboard/filters.js';
import { panelOf, readPanel } from '../../engine/serve/dashboard/panel-data.js';
import type { Plan } from '../../engine/definition/pipeline.js';
import { requirePublication, stampOf } from '../../engine/serve/reading.js';
import { readPublication, type Publication } from '../../engine/lake/store/publication.js';
import { UsageError } from '../../engine/platform/support/errors.js';
import { Answers } from '../common/answers.js';
import { Backend } from '../common/backend.js';
import { Plans } from '../common/plans.js';
import type { DashboardView, PanelQuery } from './dashboard.schemas.js';

function parseChosen({ filter = [] }: PanelQuery): Chosen {
  const chosen = new Map<string, string[]>();
  for (const text of filter) {
    const [, name, value = ''] = /^([^:]+):(.*)$/s.exec(text) ?? [];
    if (!name) throw new UsageError(`The filter "${text}" cannot be read. Write name:value, as in state:Ohio.`);
    chosen.set(name, [...(chosen.get(name) ?? []), value]);
  }
  return Object.fromEntries(chosen);
}

@Injectable()
export class DashboardService {
  constructor(
    private readonly backend: Backend,
    private readonly plans: Plans,
    private readonly answers: Answers,
  ) {}

  async layout(pipeline: string): Promise<DashboardView> {
    const plan = await this.plans.get(pipeline);
    const publication = await readPublication(this.backend.store.database, pipeline);
    const offers = publication ? await this.offers(plan, publication) : {};
    return {
      problems: plan.dashboard.problems ?? [],
      filters: plan.dashboard.filters.map((filter) => {
        const { name, kind, field, multiple } = filter;
        return { name, kind, field, multiple, default: defaultOf(filter, offers), choices: offersOf(filter, offers) };
      }),
      panels: plan.dashboard.panels.map(({ name, kind, title, description, width, filters, form }) => {
        const inputs = (form?.inputs ?? []).map(({ choices, ...input }) => ({
          ...input,
          choices: typeof choices === 'string' ? offers[offerKey(choices, input.field.name)] : choices?.map(String),
        }));
        return {
          name,
          kind,
          title,
          description,
          width,
          filters,
          form: form && { model: form.model, label: form.label, inputs },
        };
      }),
    };
  }

  async panelJson(pipeline: string, name: string, query: PanelQuery): Promise<Buffer> {
    const { database } = this.backend.store;
    const plan = await this.plans.get(pipeline);
    const panel = panelOf(plan, name);
    const publication = await requirePublication(database, pipeline);
    const { filters } = plan.dashboard;
    const offers = filters.some((filter) => filter.default.length > 0) ? await this.offers(plan, publication) : {};
    const chosen = settleFilters(filters, parseChosen(query), offers);
    // Of a filter that does not apply to the panel, the answer says only whether it is set.
    const relevant = Object.entries(chosen).map(([filter, values]) =>
      panel.filters.includes(filter) ? values : values.length > 0,
    );
    return this.answers.json(['panel', plan.name, stampOf(publication), name, relevant], () =>
      readPanel(database, plan, panel, chosen),
    );
  }

  private offers(plan: Plan, publication: Publication): Promise<Offers> {
    return this.answers.value(['offers', plan.name, stampOf(publication)], () =>
      readOffers(this.backend.store.database, plan),
    );
  }
}
