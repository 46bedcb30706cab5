// What a dashboard file may hold: Grafana's own types, narrowed to the panels and units in use.
import type * as G from "@grafana/schema";
import type * as Stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as Timeline from "@grafana/schema/dist/esm/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import type * as Table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as Series from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

// Grafana takes any text as a unit, and shows a misspelt one as a suffix.
type Unit = "none" | "locale" | "s" | "bytes" | "percentunit" | "time:YYYY-MM-DD" | `suffix:${string}`;

// JSON holds an enum's text.
type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

// A panel fills in the options that a file leaves out.
type Some<T> = T extends unknown[] ? T : T extends object ? { [K in keyof T]?: Some<T[K]> } : T;

type Field = Omit<G.FieldConfig, "custom" | "unit"> & { unit?: Unit };
type Properties<T, Prefix extends string> = {
  [K in keyof T & string]-?: { id: `${Prefix}${K}`; value: T[K] };
}[keyof T & string];

type Panel<Type, Options, Custom> = Omit<G.Panel, "type" | "options" | "fieldConfig" | "targets" | "transformations"> & {
  type: Type;
  options: Some<Options>;
  fieldConfig: {
    defaults: Field & { custom?: Some<Custom> };
    overrides: {
      matcher: G.MatcherConfig & { id: "byName" | "byRegexp" };
      properties: (Properties<Field, ""> | Properties<Custom, "custom.">)[];
    }[];
  };
  targets: (G.DataQuery & { expr: string; legendFormat?: string; instant?: true; range?: true; format?: "table" })[];
  transformations?: (G.DataTransformerConfig & { id: "merge" | "organize" })[];
};

export type Dashboard = Json<
  Omit<G.Dashboard, "panels" | "links"> & {
    links: Partial<G.DashboardLink>[];
    panels: (
      | G.RowPanel
      | Panel<"stat", Stat.Options, {}>
      | Panel<"state-timeline", Timeline.Options, Timeline.FieldConfig>
      | Panel<"table", Table.Options, Table.FieldConfig>
      | Panel<"timeseries", Series.Options, Series.FieldConfig>
    )[];
  }
>;
