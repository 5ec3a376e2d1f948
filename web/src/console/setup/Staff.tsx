import { Button, Group, Image, Stack, Switch, Text } from "@mantine/core";
import { IconKey, IconPencil, IconPlus, IconQrcode, IconTrash } from "@tabler/icons-react";
import { useState } from "react";
import { api, type ResponseOf, type Schema, send } from "../../shared/api";
import { ActionButton, IconButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { openDialog, openFormDialog } from "../../shared/dialogs";
import { type Field, toOptions } from "../../shared/fields";
import { formatCountdown } from "../../shared/format";
import { commonText, texts } from "../../shared/i18n";
import { newId } from "../../shared/ids";
import { useGet } from "../../shared/queries";
import { hasPermission } from "../../shared/session";
import { Notice, Tag } from "../../shared/status";
import { useNow } from "../../shared/useNow";
import { Page } from "../layout";
import { List } from "../List";
import { title } from "../titles";
import { difference, withoutNulls } from "../values";
import { RecordName } from "./Records";
import { role, ROLES, t as setupText } from "./texts";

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
  endsSessions: [
    "Quien recibe un rol nuevo debe entrar otra vez en todos sus dispositivos.",
    "Someone who gains a role must log in again on all their devices.",
    "Quem recebe uma nova função precisa entrar de novo em todos os aparelhos.",
  ],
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

export type Member = ResponseOf<"/api/admin/staff">[number];
export const fullName = (member: Member): string =>
  `${member.first_name} ${member.last_name}`.trim();

function LoginCode({ qr, until }: { qr: string; until: number }) {
  const remainingMs = until - useNow(1000);
  if (remainingMs <= 0) {
    return <Notice>{t("expired")}</Notice>;
  }
  return (
    <Stack>
      <Image src={qr} alt={t("loginCode")} />
      <Text>{t("scanIt", { time: formatCountdown(remainingMs) })}</Text>
    </Stack>
  );
}

export function LoginCodeButton({ member }: { member: Member }) {
  const label = `${t("loginCode")}: ${fullName(member)}`;
  const open = async () => {
    const { qr, expiresIn } = await send(
      api.post("/api/admin/staff/{id}/login-code", { id: member.id }),
    );
    const until = Date.now() + expiresIn * 1000;
    openDialog(label, () => <LoginCode qr={qr} until={until} />, "sm");
  };
  const mayUseCode = member.branch_roles.every((grant) =>
    ["COLLECTOR", "WAITER", "KITCHEN"].includes(grant.role),
  );
  if (!mayUseCode) {
    return null;
  }
  return <IconButton icon={IconQrcode} label={label} action={open} />;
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
      options: toOptions(hasPermission("manage_admins") ? ROLES : ROLES.slice(0, 4), role),
    },
    {
      name: "branch_id",
      label: commonText("branch"),
      kind: "one",
      options: api.get("/api/admin/branches", {}),
    },
  ],
});

const addMember = () =>
  openFormDialog<Schema["NewStaff"]>(`${title("staff")} · ${commonText("add")}`, {
    fields: [
      { name: "first_name", label: commonText("name"), required: true },
      { name: "last_name", label: t("lastName") },
      { name: "email", label: commonText("email") },
      { name: "nombre_usuario", label: t("username"), hint: t("usernameIs") },
      { name: "password", label: commonText("password"), kind: "password", required: true },
      roles(),
    ],
    initial: { id: newId(), branch_roles: [{ role: "WAITER" }] },
    onSubmit: (values, run) => run(api.post("/api/admin/staff", {}, withoutNulls(values))),
  });

function Actions({ member }: { member: Member }) {
  const { id } = member;
  const label = (verb: string) => `${verb}: ${fullName(member)}`;
  const edit = () =>
    openFormDialog<Member>(label(commonText("edit")), {
      fields: [
        { ...roles(), hint: t("endsSessions") },
        { name: "is_active", label: t("active"), kind: "check" },
      ],
      initial: member,
      onSubmit: (values, run) =>
        run(api.patch("/api/admin/staff/{id}", { id }, difference(member, values))),
    });
  const reset = () =>
    openFormDialog<Schema["ResetPassword"]>(label(t("reset")), {
      fields: [{ name: "new_password", label: t("reset"), kind: "password", required: true }],
      onSubmit: (values, run) => run(api.post("/api/admin/staff/{id}/password", { id }, values)),
    });
  const remove = () =>
    openFormDialog(label(commonText("delete")), {
      body: <Text>{setupText("restorable")}</Text>,
      submit: commonText("delete"),
      isDangerous: true,
      onSubmit: (_, run) => run(api.delete("/api/admin/staff/{id}", { id })),
    });
  return (
    <>
      <LoginCodeButton member={member} />
      {hasPermission("reset_passwords") && (
        <IconButton icon={IconKey} label={label(t("reset"))} action={reset} />
      )}
      <IconButton icon={IconPencil} label={label(commonText("edit"))} action={edit} />
      {hasPermission("delete") && (
        <IconButton icon={IconTrash} label={label(commonText("delete"))} action={remove} />
      )}
    </>
  );
}

export function Staff() {
  const [deleted, setDeleted] = useState(false);
  const run = useRun();
  const members = useGet(api.get("/api/admin/staff", { deleted }));
  const tools = (
    <>
      {hasPermission("delete") && (
        <Switch
          label={setupText("deleted")}
          checked={deleted}
          onChange={(event) => setDeleted(event.target.checked)}
          mr="xs"
        />
      )}
      <Button leftSection={<IconPlus size="1rem" />} onClick={addMember}>
        {commonText("add")}
      </Button>
    </>
  );
  return (
    <Page title={title("staff")} tools={tools}>
      <List
        rows={members}
        searchIn={(member) => [fullName(member), member.email, member.nombre_usuario]}
        columns={[
          [
            commonText("name"),
            (member) => (
              <>
                {fullName(member)} {!member.is_active && <Tag tone="red">{t("inactive")}</Tag>}
              </>
            ),
          ],
          [t("username"), (member) => member.email ?? member.nombre_usuario],
          [
            t("roles"),
            (member) => (
              <Group gap={4}>
                {member.branch_roles.map((grant, index) => (
                  <Tag key={index} tone="teal">
                    {role(grant.role)}
                    {grant.branch_id && (
                      <>
                        {" "}
                        ·{" "}
                        <RecordName of={api.get("/api/admin/branches", {})} id={grant.branch_id} />
                      </>
                    )}
                  </Tag>
                ))}
              </Group>
            ),
          ],
        ]}
        actions={(member) =>
          deleted ? (
            <ActionButton
              size="xs"
              variant="default"
              action={() => run(api.post("/api/admin/staff/{id}/restore", { id: member.id }))}
            >
              {setupText("restore")}
            </ActionButton>
          ) : (
            <Actions member={member} />
          )
        }
      />
    </Page>
  );
}
