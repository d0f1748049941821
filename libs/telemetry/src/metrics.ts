import { toDavitError } from '@davit/errors';
import type { Attributes, Meter } from '@opentelemetry/api';

/** From a millisecond to a minute. */
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60];

/** Instruments are declared when a module loads, which may be before or after there is a meter. */
const meters: Meter[] = [];
const declarations: ((meter: Meter) => void)[] = [];

export function addMeter(meter: Meter): void {
  meters.push(meter);
  for (const create of declarations) create(meter);
}

function declare<T>(create: (meter: Meter) => T): T[] {
  const instruments = meters.map(create);
  declarations.push((meter) => instruments.push(create(meter)));
  return instruments;
}

/** A label's values must come from a small fixed set: never a user, a path or an id. */
export type Labels = Record<string, string | number>;

/** `initial` names the series that exist from the start, so that an alert sees their first increase. */
export function counter<L extends Labels>(
  name: string,
  description: string,
  initial: NoInfer<L>[] = [],
): (labels: L, amount?: number) => void {
  const counters = declare((meter) => {
    const made = meter.createCounter(`davit_${name}`, { description });
    for (const labels of initial) made.add(0, labels);
    return made;
  });
  return (labels, amount = 1) => counters.forEach((each) => each.add(amount, labels));
}

export function histogram<L extends Labels>(
  name: string,
  description: string,
  bounds = SECONDS,
): (labels: L, value: number) => void {
  const histograms = declare((meter) =>
    meter.createHistogram(`davit_${name}`, { description, advice: { explicitBucketBoundaries: bounds } }),
  );
  return (labels, value) => histograms.forEach((each) => each.record(value, labels));
}

type ReadGauge = (report: (value: number, labels?: Attributes) => void) => void;
const gauges = new Map<string, ReadGauge>();

/** `read` is called at each scrape. It replaces an earlier one, such as that of a service before it was started anew. */
export function gauge(name: string, description: string, read: ReadGauge): void {
  const isNew = !gauges.has(name);
  gauges.set(name, read);
  if (isNew)
    declare((meter) =>
      meter
        .createObservableGauge(`davit_${name}`, { description })
        .addCallback((result) => gauges.get(name)?.(result.observe.bind(result))),
    );
}

export function secondsSince(start: number): number {
  return (performance.now() - start) / 1000;
}

/** Reports how long `work` took from now, and its outcome: `ok`, or the kind of its error. */
export async function timed<T>(
  report: (outcome: string, seconds: number) => void,
  work: Promise<T>,
): Promise<T> {
  const began = performance.now();
  try {
    const result = await work;
    report('ok', secondsSince(began));
    return result;
  } catch (error) {
    report(toDavitError(error).kind, secondsSince(began));
    throw error;
  }
}
