// A stack of modal dialogs that any code can open.

import { Modal } from "@mantine/core";
import { type ReactNode, useEffect } from "react";
import type { Values } from "./fields";
import { Form, type FormOptions } from "./Form";
import { commonText } from "./i18n";
import { Store, useStore } from "./store";

interface Dialog {
  id: number;
  title: string;
  size: string;
  render: (close: () => void) => ReactNode;
}
const openDialogs = new Store<Dialog[]>([]);
let lastDialogId = 0;

export function openDialog(title: string, render: Dialog["render"], size = "md"): void {
  lastDialogId += 1;
  openDialogs.set([...openDialogs.get(), { id: lastDialogId, title, size, render }]);
}

export function openFormDialog<V = Values>(title: string, formOptions: FormOptions<V>): void {
  const fieldCount = formOptions.fields?.length ?? 0;
  const size = fieldCount > 5 ? "lg" : "md";
  openDialog(title, (close) => <Form {...formOptions} onDone={close} onCancel={close} />, size);
}

export function Dialogs() {
  // Unmounting means that the user has changed, and the next user must not see these dialogs.
  useEffect(() => {
    return () => openDialogs.set([]);
  }, []);
  const dialogs = useStore(openDialogs);
  return dialogs.map(({ id, title, size, render }, depth) => {
    const close = () => openDialogs.set(openDialogs.get().filter((dialog) => dialog.id !== id));
    return (
      <Modal
        key={id}
        opened
        title={title}
        size={size}
        zIndex={250 + depth}
        onClose={close}
        closeOnClickOutside={false}
        closeOnEscape={false}
        closeButtonProps={{ "aria-label": commonText("close") }}
        styles={{ title: { fontWeight: 650 } }}
      >
        {render(close)}
      </Modal>
    );
  });
}
