// The `distance` and `area` functions of expressions.

import { toChoices } from "./scalar";

const EARTH_RADIUS_METRES = 6_378_100;

/** In radians. */
interface Coordinates {
  lat: number;
  lon: number;
}

/** Each point is `latitude longitude` in degrees, and points are separated by `;`. */
function parsePoints(traces: string[]): Coordinates[] {
  const points = traces.flatMap((trace) => trace.split(";")).filter((point) => point.trim());
  return points.map((point) => {
    const [lat = NaN, lon = NaN] = toChoices(point).map(
      (degrees) => (Number(degrees) * Math.PI) / 180,
    );
    return { lat, lon };
  });
}

/** The angle between two points at the Earth's centre, by the haversine formula. */
function centralAngle(from: Coordinates, to: Coordinates): number {
  const haversine = (angle: number) => Math.sin(angle / 2) ** 2;
  const latitudeTerm = haversine(to.lat - from.lat);
  const longitudeTerm = Math.cos(from.lat) * Math.cos(to.lat) * haversine(to.lon - from.lon);
  return 2 * Math.asin(Math.sqrt(latitudeTerm + longitudeTerm));
}

function lengthInMetres(points: Coordinates[]): number {
  let angle = 0;
  for (let index = 1; index < points.length; index++) {
    angle += centralAngle(points[index - 1]!, points[index]!);
  }
  return angle * EARTH_RADIUS_METRES;
}

function areaInSquareMetres(points: Coordinates[]): number {
  let total = 0;
  for (const [index, from] of points.entries()) {
    const to = points[(index + 1) % points.length]!;
    total += (to.lon - from.lon) * (Math.sin(from.lat) + Math.sin(to.lat));
  }
  return (Math.abs(total) / 2) * EARTH_RADIUS_METRES ** 2;
}

export function measure(quantity: "distance" | "area", traces: string[]): number {
  const points = parsePoints(traces);
  if (points.some((point) => Number.isNaN(point.lat + point.lon))) {
    return NaN;
  }
  return quantity === "area" ? areaInSquareMetres(points) : lengthInMetres(points);
}
