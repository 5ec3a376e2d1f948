import type { Field } from "../shared/fields";
import { commonText } from "../shared/i18n";

export function reasonField(): Field {
  return { name: "reason", label: commonText("reason"), required: true };
}
