/** One text on its way through, in one piece or many. Both methods give what may be passed on now. */
export interface Filter {
  push(piece: string): string;
  end(lastPiece: string): string;
}

export interface OpenFilter {
  /** A sealed text is signed by its provider, so it may be read but not changed. */
  (text: { isSealed: boolean }): Filter;
  /** False for a text whose printable ASCII shows that no filter would act on it. */
  mayMatch?(text: string): boolean;
}

/** Waits for the whole text. */
export function gathering(change: (text: string) => string): Filter {
  let text = "";
  return {
    push(piece) {
      text += piece;
      return "";
    },
    end: (lastPiece) => change(text + lastPiece),
  };
}
