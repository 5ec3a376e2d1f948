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
import { ANONYMOUS, api, caller } from "../shared/api";
import { OutboxContext } from "../shared/commands";
import { setRegion, sum } from "../shared/format";
import { language } from "../shared/i18n";
import { PRODUCT } from "../shared/Logo";
import { notifyError } from "../shared/notify";
import { OutboxCard } from "../shared/OutboxCard";
import { PhoneLayout } from "../shared/PhoneLayout";
import { Preferences } from "../shared/Preferences";
import { useCachedGet } from "../shared/queries";
import { startApp } from "../shared/start";
import { ConnectionNotice, Loaded, Loading, Notice, Tag } from "../shared/status";
import { useStore } from "../shared/store";
import { UpdateNotice } from "../shared/UpdateNotice";
import { useOutbox } from "../shared/useOutbox";
import { Bill } from "./Bill";
import { Cart, Proposal } from "./Cart";
import { Chat } from "./Chat";
import { Dishes } from "./Dishes";
import { Join } from "./Join";
import { Loyalty } from "./Loyalty";
import { Progress } from "./Progress";
import { addLineCommand, type CartLine, useSeat } from "./table";
import { t } from "./texts";
import {
  branchSlug,
  dinerCredentials,
  type Invitation,
  readInvitation,
  visit,
  type Visit,
} from "./visit";

const scanned = readInvitation(location.href);
// A reload or a bookmark must not open the table again.
history.replaceState(null, "", location.pathname);

/** The stored visit, unless it has ended or the diner has scanned another branch or table. */
function activeVisit(
  lastVisit: Visit | null,
  slug: string,
  invitation?: Invitation,
): Visit | undefined {
  if (!lastVisit || lastVisit.hasEnded || lastVisit.branch !== slug) {
    return undefined;
  }
  if (invitation && invitation.table !== lastVisit.table) {
    return undefined;
  }
  return lastVisit;
}

function Menu() {
  const slug = useStore(branchSlug);
  const lastVisit = useStore(visit);
  const [, navigate] = useLocation();
  const [invitation, setInvitation] = useState(scanned);
  const currentVisit = activeVisit(lastVisit, slug, invitation);
  const outbox = useOutbox<CartLine>(lastVisit?.dinerId ?? "", dinerCredentials);
  const items = useStore(outbox.items);
  const { seat, view } = useSeat(currentVisit, items);
  const menu = useCachedGet(
    slug && {
      ...api.get("/api/public/menu/{branch_slug}", { branch_slug: slug, lang: language.get() }),
      as: ANONYMOUS,
    },
    { refetchInterval: 60_000 },
  );
  if (menu.data) {
    setRegion(menu.data.currency);
  }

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
  const add =
    seat && ((line: CartLine) => outbox.submit(addLineCommand(seat, line)).catch(notifyError));
  const stuck = items.filter((item) => item.state === "held" || item.state === "refused");
  const notSeated = currentVisit ? <Loading /> : join;
  const tabs = [
    { href: "/", label: t("menu"), icon: IconBook },
    { href: "/ask", label: t("ask"), icon: IconMessageQuestion },
    {
      href: "/cart",
      label: t("cart"),
      icon: IconShoppingCart,
      count: sum(seat?.lines.map((line) => line.qty) ?? []),
    },
    { href: "/table", label: t("progress"), icon: IconToolsKitchen2 },
    { href: "/check", label: t("check"), icon: IconReceipt },
    { href: "/me", label: t("me"), icon: IconUser },
  ];
  return (
    <OutboxContext value={outbox}>
      <PhoneLayout
        title={menu.data?.branch_name ?? PRODUCT}
        aside={currentVisit && <Tag tone="teal">{t("table", { code: currentVisit.table })}</Tag>}
        tabs={tabs}
      >
        <UpdateNotice />
        <ConnectionNotice view={view} />
        {lastVisit?.hasEnded && !invitation && <Notice tone="teal">{t("ended")}</Notice>}
        {stuck.map((item) => (
          <OutboxCard key={item.seq} outbox={outbox} item={item} />
        ))}
        {seat?.session.cart.proposal && <Proposal seat={seat} outbox={outbox} />}
        <Switch>
          <Route path="/">
            {!currentVisit &&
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
              <Loaded query={menu}>
                {(menu) => <Chat menu={menu} dinerId={seat.dinerId} onAdd={add} />}
              </Loaded>
            ) : (
              notSeated
            )}
          </Route>
          <Route path="/cart">
            {seat ? <Cart seat={seat} outbox={outbox} menu={menu.data} /> : notSeated}
          </Route>
          <Route path="/table">{seat ? <Progress seat={seat} /> : notSeated}</Route>
          <Route path="/check">{seat ? <Bill seat={seat} /> : notSeated}</Route>
          <Route path="/me">
            <Loyalty branchId={menu.data?.branch_id} />
            <Center>
              <Preferences />
            </Center>
          </Route>
          <Redirect to="/" replace />
        </Switch>
      </PhoneLayout>
    </OutboxContext>
  );
}

caller.credentials = dinerCredentials();
startApp(Menu, { isPhone: true });
