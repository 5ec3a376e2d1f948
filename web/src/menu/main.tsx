import { Button, Center } from "@mantine/core";
import {
  IconBook,
  IconMessageQuestion,
  IconReceipt,
  IconShoppingCart,
  IconToolsKitchen2,
  IconUser,
} from "@tabler/icons-react";
import { useState } from "react";
import { Link, Redirect, Route, Switch, useLocation } from "wouter";
import { api, caller, NOBODY } from "../shared/api";
import { complain, OutboxContext } from "../shared/commands";
import { settle, sum } from "../shared/format";
import { language } from "../shared/i18n";
import { OutboxCard } from "../shared/OutboxList";
import { Phone, Updates, useOutbox } from "../shared/Phone";
import { useKept } from "../shared/queries";
import { start } from "../shared/start";
import { useStore } from "../shared/store";
import { LinkState, Loaded, Loading, Notice, Preferences, PRODUCT, Tag } from "../shared/ui";
import { Bill } from "./Bill";
import { Cart, Proposal } from "./Cart";
import { Chat } from "./Chat";
import { Dishes } from "./Dishes";
import { Join } from "./Join";
import { Loyalty } from "./Loyalty";
import { Progress } from "./Progress";
import { adding, type CartLine, useSeat } from "./table";
import { t } from "./texts";
import { branchSlug, diner, type Invitation, readInvitation, visit, type Visit } from "./visit";

const scanned = readInvitation(location.href);
// A reload or a bookmark must not open the table again.
history.replaceState(null, "", location.pathname);

/** The stored visit, unless it has ended or the diner has scanned another branch or table. */
function activeVisit(last: Visit | null, slug: string, invitation?: Invitation): Visit | undefined {
  if (!last || last.hasEnded || last.branch !== slug) return undefined;
  if (invitation && invitation.table !== last.table) return undefined;
  return last;
}

function Menu() {
  const [slug, last, [, navigate]] = [useStore(branchSlug), useStore(visit), useLocation()];
  const [invitation, setInvitation] = useState(scanned);
  const now = activeVisit(last, slug, invitation);
  const outbox = useOutbox<CartLine>(last?.dinerId ?? "", diner);
  const items = useStore(outbox.items);
  const { seat, view } = useSeat(now, items);
  const menu = useKept(
    slug && { ...api.get("/api/public/menu/{branch_slug}", { branch_slug: slug, lang: language.get() }), as: NOBODY },
    { refetchInterval: 60_000 },
  );
  if (menu.data) settle(menu.data.currency);

  const join = (
    <Join
      key={invitation?.table}
      invitation={invitation}
      onInvitation={setInvitation}
      onJoined={() => {
        setInvitation(undefined);
        navigate("/");
      }}
    />
  );
  const add = seat && ((line: CartLine) => outbox.submit(adding(seat, line)).catch(complain));
  const stuck = items.filter((item) => item.state === "held" || item.state === "refused");
  const absent = now ? <Loading /> : join;
  const tabs = [
    { href: "/", label: t("menu"), icon: IconBook },
    { href: "/ask", label: t("ask"), icon: IconMessageQuestion },
    { href: "/cart", label: t("cart"), icon: IconShoppingCart, count: sum(seat?.lines.map((it) => it.qty) ?? []) },
    { href: "/table", label: t("progress"), icon: IconToolsKitchen2 },
    { href: "/check", label: t("check"), icon: IconReceipt },
    { href: "/me", label: t("me"), icon: IconUser },
  ];
  return (
    <OutboxContext value={outbox}>
      <Phone
        title={menu.data?.branch_name ?? PRODUCT}
        aside={now && <Tag tone="teal">{t("table", { code: now.table })}</Tag>}
        tabs={tabs}
      >
        <Updates />
        <LinkState view={view} />
        {last?.hasEnded && !invitation && <Notice tone="teal">{t("ended")}</Notice>}
        {stuck.map((item) => (
          <OutboxCard key={item.seq} outbox={outbox} item={item} />
        ))}
        {seat?.session.cart.proposal && <Proposal seat={seat} outbox={outbox} />}
        <Switch>
          <Route path="/">
            {!now &&
              (invitation || !slug ? (
                join
              ) : (
                <Button component={Link} href="/table" variant="light">
                  {t("sitDown")}
                </Button>
              ))}
            {slug && <Loaded query={menu}>{(menu) => <Dishes menu={menu} onAdd={add} />}</Loaded>}
          </Route>
          <Route path="/ask">
            {add ? (
              <Loaded query={menu}>{(menu) => <Chat menu={menu} dinerId={seat.dinerId} onAdd={add} />}</Loaded>
            ) : (
              absent
            )}
          </Route>
          <Route path="/cart">{seat ? <Cart seat={seat} outbox={outbox} menu={menu.data} /> : absent}</Route>
          <Route path="/table">{seat ? <Progress seat={seat} /> : absent}</Route>
          <Route path="/check">{seat ? <Bill seat={seat} /> : absent}</Route>
          <Route path="/me">
            <Loyalty branchId={menu.data?.branch_id} />
            <Center>
              <Preferences />
            </Center>
          </Route>
          <Redirect to="/" replace />
        </Switch>
      </Phone>
    </OutboxContext>
  );
}

caller.credentials = diner();
start(Menu, { isPhone: true });
