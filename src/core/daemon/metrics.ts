import type { Counter, Gauge, Registry } from "prom-client";

export interface Metrics {
  registry: Registry;
  jobs: Counter<"kind" | "outcome">;
  events: Counter<"event">;
  requests: Counter<"route" | "status">;
  /** Sets a figure that goes up and down, such as a balance. */
  show(name: string, help: string, value: number): void;
}

export async function createMetrics(role: string): Promise<Metrics> {
  const prometheus = await import("prom-client");
  const registry = new prometheus.Registry();
  registry.setDefaultLabels({ role });
  const registers = [registry];
  const gauges = new Map<string, Gauge>();
  const counter = <Label extends string>(
    name: string,
    help: string,
    labelNames: Label[],
  ): Counter<Label> =>
    new prometheus.Counter({ name: `forgetbond_${name}_total`, help, labelNames, registers });

  return {
    registry,
    jobs: counter("jobs", "Runs of jobs.", ["kind", "outcome"]),
    events: counter("events", "Probes, deletions, claims and alerts.", ["event"]),
    requests: counter("http_requests", "HTTP requests that were answered.", ["route", "status"]),
    show(name, help, value) {
      const gauge =
        gauges.get(name) ?? new prometheus.Gauge({ name: `forgetbond_${name}`, help, registers });
      gauges.set(name, gauge);
      gauge.set(value);
    },
  };
}
