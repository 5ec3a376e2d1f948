import { notifications } from "@mantine/notifications";
import { Problem } from "./problem";

export function notify(message: string, color = "brand"): void {
  notifications.clean();
  notifications.show({ message, color, withCloseButton: false });
}

export function notifyError(error: unknown): void {
  notify(Problem.of(error).summary(4), "red");
}
