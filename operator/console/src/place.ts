import { useEffect, useState } from "preact/hooks";
import { type Query, withQuery } from "./api.ts";

/** Where the user is. It lives in the fragment, as `#/requests?outcome=error`, so any view can be linked. */
export interface Place {
  page: string;
  query: Record<string, string | undefined>;
}

function currentPlace(): Place {
  const [, page = "", search = ""] = /^#\/([^?]*)(.*)$/.exec(location.hash) ?? [];
  return { page: page || "overview", query: Object.fromEntries(new URLSearchParams(search)) };
}

export const linkTo = (page: string, query: Query = {}): string => withQuery(`#/${page}`, query);

/** Changes some of the current page's query. */
export function refine(changed: Query): void {
  const { page, query } = currentPlace();
  location.hash = linkTo(page, { ...query, ...changed });
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace);
  useEffect(() => {
    const follow = () => setPlace(currentPlace());
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return place;
}
