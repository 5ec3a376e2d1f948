// The geographic functions of expressions. They use the same approximations as ODK Collect.

const EARTH_RADIUS_METRES = 6_378_100;

/** In degrees. */
export interface Position {
  latitude: number;
  longitude: number;
}
type Edge = [Position, Position];
type Vector = [number, number];

const radians = (degrees: number) => degrees * (Math.PI / 180);
const cross = ([ax, ay]: Vector, [bx, by]: Vector) => ax * by - ay * bx;
const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);
const edgesOf = (points: Position[]) =>
  points.slice(1).map((to, index): Edge => [points[index]!, to]);
const isSame = (a?: Position, b?: Position) =>
  a?.latitude === b?.latitude && a?.longitude === b?.longitude;

/** Points are `latitude longitude altitude accuracy`, separated by `;`. `undefined` if one cannot be read. */
export function parsePoints(text: string): Position[] | undefined {
  const points: Position[] = [];
  for (const point of text.split(";").filter((point) => point.trim())) {
    const numbers = point.trim().split(/\s+/).map(Number);
    const [latitude = NaN, longitude = NaN] = numbers;
    const isOnEarth = Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180;
    if (!isOnEarth || numbers.length > 4 || numbers.some(Number.isNaN)) {
      return undefined;
    }
    points.push({ latitude, longitude });
  }
  return points;
}

/** The length of a line in metres, by the spherical law of cosines. */
export function distance(points: Position[]): number {
  const length = ([a, b]: Edge) => {
    const from = radians(a.latitude);
    const to = radians(b.latitude);
    const across = radians(a.longitude - b.longitude);
    const cosine = Math.sin(from) * Math.sin(to) + Math.cos(from) * Math.cos(to) * Math.cos(across);
    return Math.acos(Math.min(1, Math.max(-1, cosine))) * EARTH_RADIUS_METRES;
  };
  return sum(edgesOf(points).map(length));
}

/** In square metres, on a sinusoidal projection around the first point. */
export function area(points: Position[]): number {
  const project = ({ latitude, longitude }: Position): Vector => [
    radians(longitude - points[0]!.longitude) * Math.cos(radians(latitude)),
    radians(latitude - points[0]!.latitude),
  ];
  const twiceArea = sum(edgesOf(points).map(([a, b]) => cross(project(a), project(b))));
  return (Math.abs(twiceArea) / 2) * EARTH_RADIUS_METRES ** 2;
}

/** Counts the edges that are due east of the point. */
export function isInside({ latitude, longitude }: Position, shape: Position[]): boolean {
  const isEast = ([a, b]: Edge) => {
    const spansLatitude = a.latitude > latitude !== b.latitude > latitude;
    const share = (latitude - b.latitude) / (a.latitude - b.latitude);
    return spansLatitude && longitude < b.longitude + share * (a.longitude - b.longitude);
  };
  return edgesOf(shape).filter(isEast).length % 2 === 1;
}

function edgesMeet(a: Edge, b: Edge): boolean {
  const towards = (from: Position, to: Position): Vector => [
    to.longitude - from.longitude,
    to.latitude - from.latitude,
  ];
  const side = ([from, to]: Edge, point: Position) =>
    cross(towards(from, to), towards(from, point));
  const straddles = (edge: Edge, other: Edge) => side(edge, other[0]) * side(edge, other[1]) <= 0;
  const overlapIn = (axis: keyof Position) => {
    const ofA = a.map((point) => point[axis]);
    const ofB = b.map((point) => point[axis]);
    return Math.min(...ofA) <= Math.max(...ofB) && Math.min(...ofB) <= Math.max(...ofA);
  };
  return straddles(a, b) && straddles(b, a) && overlapIn("latitude") && overlapIn("longitude");
}

/** Whether a line crosses or touches itself, other than where it closes. */
export function crossesItself(line: Position[]): boolean {
  const points = line.filter((point, index) => !isSame(point, line[index - 1]));
  const isClosed = isSame(points[0], points.at(-1));
  const edges = edgesOf(points);
  return edges.some((edge, index) => {
    const end = index === 0 && isClosed ? -1 : edges.length;
    return edges.slice(index + 2, end).some((other) => edgesMeet(edge, other));
  });
}
