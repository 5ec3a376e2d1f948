// The table's shared cart, and agreeing to send it.

import { Card, Group, Stack, Text } from "@mantine/core";
import { IconPencil } from "@tabler/icons-react";
import { useState } from "react";
import { summary, totalOf } from "../service/lines";
import { menuSections } from "../service/menu";
import { Amount, LineRow } from "../service/orders";
import { t as orderText } from "../service/orderTexts";
import { api, type Call, type Schema } from "../shared/api";
import { ActionButton, IconButton } from "../shared/buttons";
import { formatCountdown } from "../shared/format";
import { commonText } from "../shared/i18n";
import { Counter } from "../shared/inputs";
import { notifyError } from "../shared/notify";
import type { Outbox } from "../shared/outbox";
import { Empty, Notice, Tag } from "../shared/status";
import { useNow } from "../shared/useNow";
import { DishPanel } from "./DishDetails";
import { type CartLine, changeLineCommand, type Seat } from "./table";
import { t } from "./texts";

export function DinerName({ diner, isMe }: { diner: Schema["Diner"]; isMe: boolean }) {
  return (
    <Group gap={6} wrap="nowrap" fw={600}>
      <span
        style={{
          flex: "none",
          width: "0.9rem",
          height: "0.9rem",
          borderRadius: "50%",
          backgroundColor: diner.color,
        }}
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
function submitAgreement(
  { seat, outbox }: Props,
  path: "/api/diner/cart/proposal" | "/api/diner/cart/proposal/agree",
) {
  const call: Call = api.post(path, {}, { version: seat.session.cart.version });
  return outbox.submit({ call, label: `${t("order")}: ${summary(seat.lines)}`, isUrgent: true });
}

export function Proposal(props: Props) {
  const { session, dinerId, lines, hasUnconfirmedChanges: isAhead } = props.seat;
  const now = useNow(1000);
  const { agreed, expires_at, proposer_id } = session.cart.proposal!;
  const awaited = session.diners.filter((diner) => !diner.has_left && !agreed.includes(diner.id));
  const name = session.diners.find((diner) => diner.id === proposer_id)?.name ?? "";
  const withdraw = () =>
    props.outbox.submit({
      call: api.delete("/api/diner/cart/proposal", {}),
      label: t("notYet"),
      isUrgent: true,
    });
  return (
    <Card component="section" data-tone="teal" bg="var(--wash)">
      <Stack gap="xs">
        <Group justify="space-between" wrap="nowrap">
          <Text fw={650} role="status">
            {agreed.includes(dinerId)
              ? t("waitingFor", { names: awaited.map((diner) => diner.name).join(", ") })
              : t("proposes", { name })}
          </Text>
          <Text role="timer" fw={650} flex="none">
            {formatCountdown(Date.parse(expires_at) - now)}
          </Text>
        </Group>
        <Text size="sm">{summary(lines)}</Text>
        <Group grow>
          <ActionButton variant="default" action={withdraw}>
            {t("notYet")}
          </ActionButton>
          {!agreed.includes(dinerId) && (
            <ActionButton
              disabled={isAhead}
              action={() => submitAgreement(props, "/api/diner/cart/proposal/agree")}
            >
              {t("agree")}
            </ActionButton>
          )}
        </Group>
      </Stack>
    </Card>
  );
}

export function Cart({ menu, ...props }: Props & { menu?: Schema["Menu"] }) {
  const { session, dinerId, lines, hasUnconfirmedChanges: isAhead } = props.seat;
  const [editing, setEditing] = useState<CartLine>();
  const dishes = menu ? menuSections(menu).flatMap((section) => section.dishes) : [];
  const dishOf = (line?: CartLine) => dishes.find((dish) => dish.id === line?.product_id);
  const change = (line: CartLine) => {
    props.outbox.submit(changeLineCommand(line)).catch(notifyError);
  };
  const edited = dishOf(editing);
  if (!lines.length) {
    return <Empty>{t("emptyCart")}</Empty>;
  }

  const controls = (line: CartLine) => (
    <Group gap={4} mt={4}>
      {!line.id ? (
        <Tag tone="yellow">{t("unsent")}</Tag>
      ) : (
        <Counter value={line.qty} onChange={(qty) => change({ ...line, qty })} />
      )}
      {line.id && dishOf(line) && (
        <IconButton
          icon={IconPencil}
          label={`${commonText("edit")}: ${line.product_name}`}
          action={() => setEditing(line)}
        />
      )}
      {menu && !dishOf(line)?.is_available && <Tag tone="red">{orderText("soldOut")}</Tag>}
    </Group>
  );

  return (
    <>
      {session.diners.map((diner) => {
        const dinerLines = lines.filter((line) => line.diner_id === diner.id);
        if (!dinerLines.length) {
          return null;
        }
        return (
          <Card key={diner.id} component="article" pb={4}>
            <DinerName diner={diner} isMe={diner.id === dinerId} />
            <div className="rows">
              {dinerLines.map((line, index) => (
                <LineRow
                  key={line.id ?? index}
                  line={line}
                  under={diner.id === dinerId && controls(line)}
                />
              ))}
            </div>
          </Card>
        );
      })}
      <Amount label={commonText("total")} cents={totalOf(lines)} isMain />
      {!session.cart.proposal && (
        <ActionButton
          size="lg"
          disabled={isAhead}
          action={() => submitAgreement(props, "/api/diner/cart/proposal")}
        >
          {t("order")}
        </ActionButton>
      )}
      {!session.cart.proposal && session.diners.filter((diner) => !diner.has_left).length > 1 && (
        <Notice tone="gray">{t("allAgree")}</Notice>
      )}
      {editing && edited && (
        <DishPanel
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
