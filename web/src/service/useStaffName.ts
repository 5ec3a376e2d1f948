import { api } from "../shared/api";
import { useGet } from "../shared/queries";
import { hasPermission } from "../shared/session";

/** Finds a member of staff's name, if the reader may list the staff. */
export function useStaffName(): (userId?: string | null) => string | undefined {
  const staff = useGet(hasPermission("manage_staff") && api.get("/api/admin/staff", {}));
  return (userId) => {
    const member = staff.data?.find(({ id }) => id === userId);
    return member && `${member.first_name} ${member.last_name}`.trim();
  };
}
