import { Button, Group, Image, Stack, Switch, Text } from "@mantine/core";
import { IconKey, IconPencil, IconPlus, IconQrcode, IconTrash } from "@tabler/icons-react";
import { useState } from "react";
import { type AnswerOf, api, newId, type Schema, send } from "../../shared/api";
import { useRun } from "../../shared/commands";
import { ask, type Field, options, show } from "../../shared/dialogs";
import { countdown } from "../../shared/format";
import { texts, word } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { may } from "../../shared/session";
import { Act, IconAct, Notice, Tag, useNow } from "../../shared/ui";
import { difference, List, Page, withoutNulls } from "../parts";
import { title } from "../titles";
import { Named } from "./Records";
import { role, ROLES, t as setup } from "./texts";

const t = texts({
  lastName: ["Apellido", "Last name", "Sobrenome"],
  username: ["Usuario", "Username", "Usuário"],
  usernameIs: [
    "Basta con el correo o el usuario.",
    "An email or a username is enough.",
    "Basta o e-mail ou o usuário.",
  ],
  roles: ["Roles", "Roles", "Funções"],
  role: ["Rol", "Role", "Função"],
  active: ["Puede entrar", "May log in", "Pode entrar"],
  inactive: ["Inactivo", "Inactive", "Inativo"],
  reset: ["Contraseña nueva", "New password", "Nova senha"],
  loginCode: ["Código para entrar", "Login code", "Código de acesso"],
  scanIt: [
    "Escanéalo en la app de campo. Sirve una vez. Vence en {{time}}.",
    "Scan it in the field app. It works once, and expires in {{time}}.",
    "Escaneie no app de campo. Vale uma vez e expira em {{time}}.",
  ],
  expired: ["El código venció.", "The code has expired.", "O código expirou."],
});

export type Member = AnswerOf<"/api/admin/staff">[number];
export const fullName = (it: Member): string => `${it.first_name} ${it.last_name}`.trim();

function LoginCode({ qr, until }: { qr: string; until: number }) {
  const left = until - useNow(1000);
  return left <= 0 ? (
    <Notice>{t("expired")}</Notice>
  ) : (
    <Stack>
      <Image src={qr} alt={t("loginCode")} />
      <Text>{t("scanIt", { time: countdown(left) })}</Text>
    </Stack>
  );
}

export function LoginCodeButton({ member }: { member: Member }) {
  const label = `${t("loginCode")}: ${fullName(member)}`;
  const open = async () => {
    const { qr, expiresIn } = await send(api.post("/api/admin/staff/{id}/login-code", { id: member.id }));
    const until = Date.now() + expiresIn * 1000;
    show(label, () => <LoginCode qr={qr} until={until} />, "sm");
  };
  return (
    member.branch_roles.every((it) => ["COLLECTOR", "WAITER", "KITCHEN"].includes(it.role)) && (
      <IconAct icon={IconQrcode} label={label} on={open} />
    )
  );
}

const roles = (): Field => ({
  name: "branch_roles",
  label: t("roles"),
  kind: "rows",
  fields: [
    {
      name: "role",
      label: t("role"),
      kind: "one",
      required: true,
      options: options(may("manage_admins") ? ROLES : ROLES.slice(0, 4), role),
    },
    { name: "branch_id", label: word("branch"), kind: "one", options: api.get("/api/admin/branches", {}) },
  ],
});

const hire = () =>
  ask<Schema["NewStaff"]>(`${title("staff")} · ${word("add")}`, {
    fields: [
      { name: "first_name", label: word("name"), required: true },
      { name: "last_name", label: t("lastName") },
      { name: "email", label: word("email") },
      { name: "nombre_usuario", label: t("username"), hint: t("usernameIs") },
      { name: "password", label: word("password"), kind: "password", required: true },
      roles(),
    ],
    initial: { id: newId(), branch_roles: [{ role: "WAITER" }] },
    onSubmit: (values, run) => run(api.post("/api/admin/staff", {}, withoutNulls(values))),
  });

function Actions({ member }: { member: Member }) {
  const [{ id }, label] = [member, (verb: string) => `${verb}: ${fullName(member)}`];
  const edit = () =>
    ask<Member>(label(word("edit")), {
      fields: [roles(), { name: "is_active", label: t("active"), kind: "check" }],
      initial: member,
      onSubmit: (values, run) => run(api.patch("/api/admin/staff/{id}", { id }, difference(member, values))),
    });
  const reset = () =>
    ask<Schema["ResetPassword"]>(label(t("reset")), {
      fields: [{ name: "new_password", label: t("reset"), kind: "password", required: true }],
      onSubmit: (values, run) => run(api.post("/api/admin/staff/{id}/password", { id }, values)),
    });
  const remove = () =>
    ask(label(word("delete")), {
      body: <Text>{setup("restorable")}</Text>,
      submit: word("delete"),
      isDangerous: true,
      onSubmit: (_, run) => run(api.delete("/api/admin/staff/{id}", { id })),
    });
  return (
    <>
      <LoginCodeButton member={member} />
      {may("reset_passwords") && <IconAct icon={IconKey} label={label(t("reset"))} on={reset} />}
      <IconAct icon={IconPencil} label={label(word("edit"))} on={edit} />
      {may("delete") && <IconAct icon={IconTrash} label={label(word("delete"))} on={remove} />}
    </>
  );
}

export function Staff() {
  const [[deleted, setDeleted], run] = [useState(false), useRun()];
  const tools = (
    <>
      {may("delete") && (
        <Switch
          label={setup("deleted")}
          checked={deleted}
          onChange={(event) => setDeleted(event.target.checked)}
          mr="xs"
        />
      )}
      <Button leftSection={<IconPlus size="1rem" />} onClick={hire}>
        {word("add")}
      </Button>
    </>
  );
  return (
    <Page title={title("staff")} tools={tools}>
      <List
        rows={useGet(api.get("/api/admin/staff", { deleted }))}
        searchIn={(it) => [fullName(it), it.email, it.nombre_usuario]}
        columns={[
          [
            word("name"),
            (it) => (
              <>
                {fullName(it)} {!it.is_active && <Tag tone="red">{t("inactive")}</Tag>}
              </>
            ),
          ],
          [t("username"), (it) => it.email ?? it.nombre_usuario],
          [
            t("roles"),
            (it) => (
              <Group gap={4}>
                {it.branch_roles.map((grant, n) => (
                  <Tag key={n} tone="teal">
                    {role(grant.role)}
                    {grant.branch_id && (
                      <>
                        {" "}
                        · <Named of={api.get("/api/admin/branches", {})} id={grant.branch_id} />
                      </>
                    )}
                  </Tag>
                ))}
              </Group>
            ),
          ],
        ]}
        actions={(it) =>
          deleted ? (
            <Act size="xs" variant="default" on={() => run(api.post("/api/admin/staff/{id}/restore", { id: it.id }))}>
              {setup("restore")}
            </Act>
          ) : (
            <Actions member={it} />
          )
        }
      />
    </Page>
  );
}
