export const BYTES_PER_TOKEN = 4;
export const AUDIO_TOKENS_PER_SECOND = 10;

/** What an image, a sound or a document in base64 counts as. */
const MEDIA_TOKENS = 1000;

const BLOCK_BYTES = 2048;
const SAMPLE_BYTES = 96;
const BASE64 = /^[\w+/-]+$/;
const MIXED_CASE = /[a-z][A-Z]/;

/** The tokens in a JSON request, roughly. It samples the bytes, so that a large prompt costs next to nothing. */
export function estimateTokens(body: Buffer): number {
  let textBytes = body.length;
  let media = 0;
  let isInMedia = false;
  for (let at = BLOCK_BYTES; at + SAMPLE_BYTES <= body.length; at += BLOCK_BYTES) {
    const sample = body.toString("latin1", at, at + SAMPLE_BYTES);
    const wasInMedia: boolean = isInMedia;
    isInMedia = BASE64.test(sample) && (wasInMedia || MIXED_CASE.test(sample));
    if (isInMedia) textBytes -= BLOCK_BYTES;
    if (isInMedia && !wasInMedia) media++;
  }
  return Math.ceil(
    Math.min(body.length / BYTES_PER_TOKEN, textBytes / BYTES_PER_TOKEN + media * MEDIA_TOKENS),
  );
}
