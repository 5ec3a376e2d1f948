// A line's or an area's answer as a list of points, each `latitude longitude altitude accuracy`.

import type { Config } from "./plan";

export const isArea = (config: Config): boolean => config.geometry === "geoshape";

export const fewestPoints = (config: Config): number => (isArea(config) ? 3 : 2);

/** Without the last point of an area, which repeats the first. */
export function pointsOf(config: Config, answer: string | null): string[] {
  const written = (answer ?? "").split(";").map((point) => point.trim());
  const points = written.filter(Boolean);
  const isClosed =
    isArea(config) && points.length > fewestPoints(config) && points[0] === points.at(-1);
  return isClosed ? points.slice(0, -1) : points;
}

/** An area is closed as soon as it has enough points, so none is ever sent open. */
export function joinPoints(config: Config, points: string[]): string {
  const canClose = isArea(config) && points.length >= fewestPoints(config);
  return (canClose ? [...points, points[0]] : points).join(";");
}
