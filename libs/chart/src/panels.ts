import { VizLegendOptionsBuilder } from '@grafana/grafana-foundation-sdk/common';
import { PanelBuilder as LogsPanelBuilder } from '@grafana/grafana-foundation-sdk/logs';
import { DataqueryBuilder as LogQueryBuilder } from '@grafana/grafana-foundation-sdk/loki';

import {
  DashboardBuilder,
  DatasourceVariableBuilder,
  QueryVariableBuilder,
  VariableRefresh,
} from '@grafana/grafana-foundation-sdk/dashboard';
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';
import { PanelBuilder } from '@grafana/grafana-foundation-sdk/timeseries';

const DATASOURCE = { type: 'prometheus', uid: '${datasource}' };

/** A title, Grafana's name of a unit, and the queries by their legends. */
export type Panel = readonly [title: string, unit: string, queries: Record<string, string>];

export function metric(name: string, filter = ''): string {
  return `davit_${name}{namespace="$namespace"${filter && `, ${filter}`}}`;
}

export function rate(name: string, by = '', filter = ''): string {
  return `sum by (${by}) (rate(${metric(name, filter)}[$__rate_interval]))`;
}

export function quantile(share: number, name: string, by = '', filter = ''): string {
  return `histogram_quantile(${share}, ${rate(`${name}_bucket`, by ? `le, ${by}` : 'le', filter)})`;
}

/** `logQuery` adds a panel of log lines, which needs Loki. */
export function dashboard(name: string, title: string, panels: readonly Panel[], logQuery?: string): object {
  const builder = new DashboardBuilder(`Davit: ${title}`)
    .uid(`davit-${name}`)
    .tags(['davit'])
    .refresh('1m')
    .time({ from: 'now-6h', to: 'now' })
    .withVariable(new DatasourceVariableBuilder('datasource').type('prometheus'))
    .withVariable(
      new QueryVariableBuilder('namespace')
        .datasource(DATASOURCE)
        .query('label_values(davit_ready, namespace)')
        .refresh(VariableRefresh.OnDashboardLoad),
    );
  for (const [index, [heading, unit, queries]] of panels.entries()) {
    const panel = new PanelBuilder()
      .id(index + 1)
      .title(heading)
      .unit(unit)
      .min(0)
      .legend(new VizLegendOptionsBuilder().showLegend(true))
      .datasource(DATASOURCE)
      .span(12)
      .height(8);
    for (const [at, [legend, query]] of Object.entries(queries).entries()) {
      panel.withTarget(
        new DataqueryBuilder()
          .refId(String.fromCharCode(65 + at))
          .expr(query)
          .legendFormat(legend),
      );
    }
    builder.withPanel(panel);
  }
  if (logQuery)
    builder.withVariable(new DatasourceVariableBuilder('logs').type('loki')).withPanel(
      new LogsPanelBuilder()
        .id(panels.length + 1)
        .title('Log')
        .datasource({ type: 'loki', uid: '${logs}' })
        .span(12)
        .height(8)
        .withTarget(new LogQueryBuilder().refId('A').expr(logQuery)),
    );
  return builder.build();
}
