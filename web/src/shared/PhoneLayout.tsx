// The layout of the phone apps: a heading, the page, and tabs at the bottom.

import "./phone.css";
import { Group, Stack, Title } from "@mantine/core";
import type { Icon } from "@tabler/icons-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import { Logo } from "./Logo";

export interface Tab {
  href: string;
  label: string;
  icon: Icon;
  count?: number;
}

interface PhoneProps {
  title: string;
  aside?: ReactNode;
  tabs: Tab[];
  children: ReactNode;
}

export function PhoneLayout({ title, aside, tabs, children }: PhoneProps) {
  const [location] = useLocation();
  return (
    <div className="phone-frame">
      <Group component="header" wrap="nowrap" gap="sm">
        <Logo />
        <Title flex={1} lineClamp={1} fz="1.2rem">
          {title}
        </Title>
        {aside}
      </Group>
      <Stack component="main">{children}</Stack>
      {tabs.length > 0 && (
        <nav>
          {tabs.map(({ href, label, icon: Glyph, count }) => (
            <Link key={href} href={href} aria-current={location === href ? "page" : undefined}>
              <Glyph size="1.5rem" />
              {label}
              {!!count && <b>{count}</b>}
            </Link>
          ))}
        </nav>
      )}
    </div>
  );
}
