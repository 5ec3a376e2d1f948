import {
  QueryClient,
  skipToken,
  useQuery,
  type UseQueryOptions,
  type UseQueryResult,
} from "@tanstack/react-query";
import { type Call, send } from "./api";
import { readCache, writeCache } from "./database";
import { Problem } from "./problem";

export const queryClient = new QueryClient({
  defaultOptions: {
    queries: {
      networkMode: "always",
      refetchOnReconnect: true,
      retry: (failures, error) => failures < 1 && Problem.of(error).isTransient,
      // After a temporary failure, a query is retried for as long as it is on screen.
      refetchInterval: ({ state }) =>
        state.error && Problem.of(state.error).isTransient ? 5000 : false,
    },
  },
});

export type Query<T> = Pick<UseQueryResult<T>, "data" | "error"> & { refetch: () => unknown };
type Options<T> = Omit<UseQueryOptions<T>, "queryKey" | "queryFn">;

export function useGet<T>(
  call: Call<T> | null | undefined | false | "",
  options?: Options<T>,
): UseQueryResult<T> {
  return useQuery({
    queryKey: [call ? call.url : null],
    queryFn: call ? () => send(call) : skipToken,
    ...options,
  });
}

/** Like `useGet`, but falls back on the last response, which is cached on the device. */
export function useCachedGet<T>(
  call: Call<T> | null | undefined | false | "",
  options?: Options<T>,
): Query<T> {
  const url = call ? call.url : "";
  const cached = useQuery({
    queryKey: ["kept", url],
    queryFn: async () => (await readCache<T>(url)) ?? null,
    staleTime: "static",
  });
  const fetchAndCache = async (call: Call<T>) => {
    const answer = await send(call);
    writeCache(url, answer).catch(() => undefined);
    return answer;
  };
  const fresh = useQuery({
    queryKey: [url],
    queryFn: call ? () => fetchAndCache(call) : skipToken,
    ...options,
  });
  const isRefused = fresh.error && !Problem.of(fresh.error).isTransient;
  return {
    data: isRefused ? undefined : (fresh.data ?? cached.data ?? undefined),
    error: fresh.error,
    refetch: fresh.refetch,
  };
}

/** Refetches the active queries whose URL starts with `path`. */
export function refetch(path: string): void {
  void queryClient.invalidateQueries({
    predicate: ({ queryKey }) => String(queryKey[0]).startsWith(path),
  });
}
