import { Group, Stack, Text, Title, UnstyledButton } from "@mantine/core";
import { IconBellRinging, IconUsers } from "@tabler/icons-react";
import { useState } from "react";
import { openFormDialog } from "../shared/dialogs";
import { compareNaturally, formatMinutes } from "../shared/format";
import { newId } from "../shared/ids";
import type { OutboxItem } from "../shared/outbox";
import { Empty, Tag } from "../shared/status";
import { useNow } from "../shared/useNow";
import type { Branch } from "./branch";
import { seatCommand } from "./commands";
import {
  type CommandNote,
  type Floor,
  openCalls,
  type Session,
  type Table,
  urgency,
} from "./floor";
import { Party } from "./Party";
import { t, TABLE_TONES, tableStatus } from "./texts";

interface TableTileProps {
  table: Table;
  party?: Session;
  now: number;
  unsent: OutboxItem<CommandNote>[];
  onClick: () => void;
}

function TableTile({ table, party, now, unsent, onClick }: TableTileProps) {
  const status = party?.status ?? "FREE";
  const hasUnsent =
    party && unsent.some((item) => item.about === party.id && item.state !== "sent");
  return (
    <UnstyledButton
      className="tile"
      data-tone={TABLE_TONES[status]}
      data-urgent={urgency(party) > 0}
      onClick={onClick}
    >
      <Group justify="space-between" gap={4}>
        <Text span fw={700} size="xl">
          {table.code}
        </Text>
        {openCalls(party).length > 0 && (
          <Tag tone="red">
            <IconBellRinging size="1.1em" />
            {t("call")}
          </Tag>
        )}
      </Group>
      <Text span fw={500} lh={1.25} flex={1}>
        {tableStatus(status)}
      </Text>
      <Group gap={6} fz="sm">
        <IconUsers size="1em" />
        {party ? Math.max(party.diner_count, party.diners.length) : table.capacity}
        {party && <span>· {formatMinutes((now - Date.parse(party.opened_at)) / 1000)}</span>}
        {hasUnsent && <Tag tone="yellow">{t("unsent")}</Tag>}
      </Group>
    </UnstyledButton>
  );
}

/** The party whose panel is open. One that has just been seated may not be on the floor yet. */
function useOpenParty(floor: Floor) {
  const [openId, setOpenId] = useState(() => new URLSearchParams(location.search).get("session"));
  const [shownId, setShownId] = useState<string>();
  const open = floor.sessions.find((session) => session.id === openId);
  if (open?.id !== shownId) {
    setShownId(open?.id);
    // It has left the floor. Its panel must not come back if someone reopens its check.
    if (shownId === openId) {
      setOpenId(null);
    }
  }
  return { open, setOpenId };
}

interface Props {
  branch: Branch;
  floor: Floor;
  /** This device's commands that the floor does not show yet. */
  unsent?: OutboxItem<CommandNote>[];
  urgentFirst?: boolean;
}

export function Tables({ branch, floor, unsent = [], urgentFirst }: Props) {
  const { open, setOpenId } = useOpenParty(floor);
  const now = useNow(20_000);
  const parties = new Map(floor.sessions.map((session) => [session.table_id, session]));
  const rank = (table: Table) => (urgentFirst ? urgency(parties.get(table.id)) : 0);
  const tables = floor.tables.toSorted(
    (a, b) => rank(b) - rank(a) || compareNaturally(a.code!, b.code!),
  );
  const sectorOf = (table: Table) => floor.sectors.find((sector) => sector.id === table.sector_id);
  const sectors = [...new Set(tables.map(sectorOf))];

  const seat = (table: Table, id = newId()) =>
    openFormDialog<{ diner_count: number }>(t("table", { code: table.code! }), {
      fields: [{ name: "diner_count", label: t("diners"), kind: "whole", required: true }],
      initial: { diner_count: 2 },
      submit: t("seat"),
      onSubmit: async ({ diner_count }, run) => {
        const { call, ...details } = seatCommand(table, id, diner_count);
        await run(call, details);
        setOpenId(id);
      },
    });

  const openOrSeat = (table: Table) => {
    const party = parties.get(table.id);
    if (party) {
      setOpenId(party.id);
    } else {
      seat(table);
    }
  };

  return (
    <Stack gap="xl">
      {!tables.length && <Empty>{t("noTables")}</Empty>}
      {sectors.map((sector) => {
        const sectorTables = tables.filter((table) => sectorOf(table) === sector);
        const urgent = sectorTables.filter((table) => urgency(parties.get(table.id))).length;
        return (
          <Stack key={sector?.id ?? ""} gap="xs" component="section">
            <Group gap="sm">
              <Title order={2}>{sector?.name ?? t("noSector")}</Title>
              <Text c="dimmed" size="sm">
                {t("occupied", {
                  seated: sectorTables.filter((table) => parties.has(table.id)).length,
                  all: sectorTables.length,
                })}
              </Text>
              {urgent > 0 && <Tag tone="orange">{t("urgent", { n: urgent })}</Tag>}
            </Group>
            <div className="tiles">
              {sectorTables.map((table) => (
                <TableTile
                  key={table.id}
                  table={table}
                  party={parties.get(table.id)}
                  now={now}
                  unsent={unsent}
                  onClick={() => openOrSeat(table)}
                />
              ))}
            </div>
          </Stack>
        );
      })}
      {open && (
        <Party
          key={open.id}
          branch={branch}
          session={open}
          free={tables.filter((table) => !parties.has(table.id))}
          unsent={unsent.filter((item) => item.about === open.id)}
          onClose={() => setOpenId(null)}
        />
      )}
    </Stack>
  );
}
