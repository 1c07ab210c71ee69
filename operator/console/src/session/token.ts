// Session storage ends with the tab, and a page of another origin cannot make the browser send it.
const TOKEN = "signalbox.token";

export const sessions = new EventTarget();

export const currentToken = (): string | null => sessionStorage.getItem(TOKEN);

export function signIn(token: string): void {
  sessionStorage.setItem(TOKEN, token);
  sessions.dispatchEvent(new CustomEvent("change"));
}

export function signOut(reason?: string): void {
  sessionStorage.clear();
  sessions.dispatchEvent(new CustomEvent("change", { detail: reason }));
}

/** A pasted token or key, as a header can carry it. */
export function asCredential(pasted: string): string {
  const value = pasted.trim().replace(/^Bearer\s+/i, "");
  if (/^[ -~]+$/.test(value)) return value;
  throw new Error("This is empty, or holds a character that no token or key has. Copy it again.");
}
