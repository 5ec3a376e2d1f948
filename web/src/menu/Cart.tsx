// The table's shared cart, and agreeing to send it.

import { Card, Group, Stack, Text } from "@mantine/core";
import { IconPencil } from "@tabler/icons-react";
import { useState } from "react";
import { Amount, LineRow, sections, summary, t as order, totalOf } from "../service/orders";
import { api, type Call, type Schema } from "../shared/api";
import { complain } from "../shared/commands";
import { countdown } from "../shared/format";
import { word } from "../shared/i18n";
import type { Outbox } from "../shared/outbox";
import { Act, Counter, Empty, IconAct, Notice, Tag, useNow } from "../shared/ui";
import { DishSheet } from "./Dishes";
import { type CartLine, changing, type Seat } from "./table";
import { t } from "./texts";

export function Who({ diner, isMe }: { diner: Schema["Diner"]; isMe: boolean }) {
  return (
    <Group gap={6} wrap="nowrap" fw={600}>
      <span
        style={{ flex: "none", width: "0.9rem", height: "0.9rem", borderRadius: "50%", backgroundColor: diner.color }}
      />
      {isMe ? t("you", { name: diner.name }) : diner.name}
    </Group>
  );
}

interface Props {
  seat: Seat;
  outbox: Outbox<CartLine>;
}

/** Sends the cart's version, so that nobody agrees to a cart that they have not seen. */
function agreeing({ seat, outbox }: Props, path: "/api/diner/cart/proposal" | "/api/diner/cart/proposal/agree") {
  const call: Call = api.post(path, {}, { version: seat.session.cart.version });
  return outbox.submit({ call, label: `${t("order")}: ${summary(seat.lines)}`, isUrgent: true });
}

export function Proposal(props: Props) {
  const [{ session, dinerId, lines, isAhead }, now] = [props.seat, useNow(1000)];
  const { agreed, expires_at, proposer_id } = session.cart.proposal!;
  const awaited = session.diners.filter((it) => !it.has_left && !agreed.includes(it.id));
  const name = session.diners.find((it) => it.id === proposer_id)?.name ?? "";
  const withdraw = () =>
    props.outbox.submit({ call: api.delete("/api/diner/cart/proposal", {}), label: t("notYet"), isUrgent: true });
  return (
    <Card component="section" data-tone="teal" bg="var(--wash)">
      <Stack gap="xs">
        <Group justify="space-between" wrap="nowrap">
          <Text fw={650} role="status">
            {agreed.includes(dinerId)
              ? t("waitingFor", { names: awaited.map((it) => it.name).join(", ") })
              : t("proposes", { name })}
          </Text>
          <Text role="timer" fw={650} flex="none">
            {countdown(Date.parse(expires_at) - now)}
          </Text>
        </Group>
        <Text size="sm">{summary(lines)}</Text>
        <Group grow>
          <Act variant="default" on={withdraw}>
            {t("notYet")}
          </Act>
          {!agreed.includes(dinerId) && (
            <Act disabled={isAhead} on={() => agreeing(props, "/api/diner/cart/proposal/agree")}>
              {t("agree")}
            </Act>
          )}
        </Group>
      </Stack>
    </Card>
  );
}

export function Cart({ menu, ...props }: Props & { menu?: Schema["Menu"] }) {
  const { session, dinerId, lines, isAhead } = props.seat;
  const [editing, setEditing] = useState<CartLine>();
  const dishes = menu ? sections(menu).flatMap((section) => section.dishes) : [];
  const dishOf = (line?: CartLine) => dishes.find((dish) => dish.id === line?.product_id);
  const change = (line: CartLine) => {
    props.outbox.submit(changing(line)).catch(complain);
  };
  const edited = dishOf(editing);
  if (!lines.length) return <Empty>{t("emptyCart")}</Empty>;

  const controls = (line: CartLine) => (
    <Group gap={4} mt={4}>
      {!line.id ? (
        <Tag tone="yellow">{t("unsent")}</Tag>
      ) : (
        <Counter value={line.qty} onChange={(qty) => change({ ...line, qty })} />
      )}
      {line.id && dishOf(line) && (
        <IconAct icon={IconPencil} label={`${word("edit")}: ${line.product_name}`} on={() => setEditing(line)} />
      )}
      {menu && !dishOf(line)?.is_available && <Tag tone="red">{order("soldOut")}</Tag>}
    </Group>
  );

  return (
    <>
      {session.diners.map((diner) => {
        const own = lines.filter((it) => it.diner_id === diner.id);
        if (!own.length) return null;
        return (
          <Card key={diner.id} component="article" pb={4}>
            <Who diner={diner} isMe={diner.id === dinerId} />
            <div className="rows">
              {own.map((line, n) => (
                <LineRow key={line.id ?? n} line={line} under={diner.id === dinerId && controls(line)} />
              ))}
            </div>
          </Card>
        );
      })}
      <Amount label={word("total")} cents={totalOf(lines)} isMain />
      {!session.cart.proposal && (
        <Act size="lg" disabled={isAhead} on={() => agreeing(props, "/api/diner/cart/proposal")}>
          {t("order")}
        </Act>
      )}
      {!session.cart.proposal && session.diners.filter((it) => !it.has_left).length > 1 && (
        <Notice tone="gray">{t("allAgree")}</Notice>
      )}
      {editing && edited && (
        <DishSheet
          menu={menu!}
          dish={edited}
          line={editing}
          onChoose={(line) => {
            change({ ...line, id: editing.id, diner_id: dinerId });
            setEditing(undefined);
          }}
          onClose={() => setEditing(undefined)}
        />
      )}
    </>
  );
}
