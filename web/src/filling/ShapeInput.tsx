// A line or an area, point by point.

import { Button, Group, Stack, Text } from "@mantine/core";
import { IconMapPinPlus, IconTrash } from "@tabler/icons-react";
import { useState } from "react";
import { IconButton } from "../shared/buttons";
import { formatNumber, joinDetails } from "../shared/format";
import { Notice } from "../shared/status";
import { area, crossesItself, distance, parsePoints, type Position } from "./geo";
import type { InputProps } from "./inputProps";
import type { Point } from "./location";
import { Coordinates, LocationSearch } from "./LocationInput";
import { toScalar, toText } from "./scalar";
import { fewestPoints, isArea, joinPoints, pointsOf } from "./shapes";
import { t } from "./texts";

const SKETCH_SIDE = 100;

const writePoint = (point: Point) => toText(toScalar(point));

/** North is up. It has no map behind it, since the device may be offline. */
function Sketch({ positions, isFilled }: { positions: Position[]; isFilled: boolean }) {
  const narrowing = Math.cos((positions[0]!.latitude * Math.PI) / 180);
  const xs = positions.map(({ longitude }) => longitude * narrowing);
  const ys = positions.map(({ latitude }) => -latitude);
  const spanOf = (values: number[]) => Math.max(...values) - Math.min(...values);
  const scale = SKETCH_SIDE / (Math.max(spanOf(xs), spanOf(ys)) || 1);
  const centre = (values: number[]) => {
    const middle = Math.min(...values) + spanOf(values) / 2;
    return values.map((value) => (value - middle) * scale);
  };
  const centredYs = centre(ys);
  const corners = centre(xs).map((x, index) => [x, centredYs[index]]);
  return (
    <svg className="sketch" viewBox="-56 -56 112 112" role="img" aria-label={t("sketch")}>
      <polyline points={corners.join(" ")} fillOpacity={isFilled ? 0.2 : 0} />
      {corners.map(([x, y], index) => (
        <circle key={index} cx={x} cy={y} r={2} />
      ))}
    </svg>
  );
}

function Outline({ positions, isClosed }: { positions: Position[]; isClosed: boolean }) {
  const size = isClosed ? area(positions) : distance(positions);
  return (
    <>
      <Sketch positions={positions} isFilled={isClosed} />
      <Text fw={600}>{t(isClosed ? "area" : "length", { n: formatNumber(Math.round(size)) })}</Text>
      {isClosed && crossesItself(positions) && <Notice>{t("crossesItself")}</Notice>}
    </>
  );
}

function describePoint(point: string): string {
  const [latitude, longitude, , accuracy] = point.split(/\s+/).map(Number);
  const place = [latitude, longitude].map((degrees) => degrees?.toFixed(6)).join(", ");
  const margin = accuracy ? t("accuracy", { metres: Math.round(accuracy) }) : "";
  return joinDetails([place, margin]);
}

function TypedPoint({ onAdd }: { onAdd: (point: Point) => void }) {
  const [point, setPoint] = useState<Point | null>(null);
  const isComplete = point?.latitude != null && point.longitude != null;
  const isValid = isComplete && !!parsePoints(writePoint(point));
  const add = () => {
    onAdd(point!);
    setPoint(null);
  };
  return (
    <details>
      <summary>{t("typePoint")}</summary>
      <Coordinates value={point} onChange={setPoint} />
      <Button variant="default" mt="xs" disabled={!isValid} onClick={add}>
        {t("addTypedPoint")}
      </Button>
    </details>
  );
}

export function ShapeInput({ config, value, onChange }: InputProps<string>) {
  const [isSearching, setSearching] = useState(false);
  const points = pointsOf(config, value);
  const positions = parsePoints(value ?? "");
  const setPoints = (points: string[]) => onChange(joinPoints(config, points) || null);
  const add = (point: Point) => setPoints([...points, writePoint(point)]);
  const endSearch = (point?: Point) => {
    setSearching(false);
    if (point) {
      add(point);
    }
  };
  return (
    <Stack gap="xs">
      {positions && points.length >= fewestPoints(config) && (
        <Outline positions={positions} isClosed={isArea(config)} />
      )}
      {points.map((point, index) => (
        <Group key={index} wrap="nowrap" gap="xs">
          <b>{index + 1}.</b>
          <Text flex={1}>{positions ? describePoint(point) : point}</Text>
          <IconButton
            icon={IconTrash}
            label={t("removePoint", { n: index + 1 })}
            action={() => setPoints(points.toSpliced(index, 1))}
          />
        </Group>
      ))}
      {isSearching ? (
        <LocationSearch wantedAccuracy={Infinity} onEnd={endSearch} />
      ) : (
        <Button variant="light" leftSection={<IconMapPinPlus />} onClick={() => setSearching(true)}>
          {t("addPosition")}
        </Button>
      )}
      <TypedPoint onAdd={add} />
    </Stack>
  );
}
