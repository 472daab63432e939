async function digest(text: string): Promise<Uint8Array> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text)));
}

/**
 * Whether `offered` is one of `secrets`. It compares digests, all of them and to the end, so the time taken shows
 * neither a secret's length nor how much of it matched. An unset or empty secret matches nothing.
 */
export async function matchesSecret(
  offered: string | null,
  secrets: readonly (string | undefined)[],
): Promise<boolean> {
  const offeredDigest = await digest(offered ?? "");
  let matches = 0;
  for (const secret of secrets) {
    if (!secret) continue;
    const difference = (await digest(secret)).reduce((sum, byte, index) => sum | (byte ^ offeredDigest[index]), 0);
    matches |= Number(difference === 0);
  }
  return matches === 1;
}

/** The token of an `Authorization: Bearer …` header, or null. */
export function bearerToken(authorization: string | null | undefined): string | null {
  return /^Bearer +(\S+) *$/i.exec(authorization ?? "")?.[1] ?? null;
}
