import { RefusedError } from "./errors.js";
import { postOnce, type TlsOptions } from "./http.js";

export interface CredentialOptions {
  /** An API key or a token, or a function that gives a current one. */
  bearer?: string | (() => string | Promise<string>);
  /** Has the client fetch and renew its own tokens, by the client credentials grant. */
  oauth?: { tokenUrl: string; clientId: string; clientSecret?: string; scope?: string };
  tls?: TlsOptions;
}

const TOKEN_TIMEOUT_MS = 10_000;
const RENEW_AT = 0.8;

/** What a client signs in with. */
export class Credentials {
  private token?: Promise<string>;
  private renewAt = 0;

  constructor(private readonly options: CredentialOptions) {}

  async header(): Promise<Record<string, string>> {
    const { bearer, oauth } = this.options;
    if (oauth && Date.now() >= this.renewAt) {
      this.renewAt = Number.POSITIVE_INFINITY;
      this.token = this.fetchToken(oauth);
      this.token.catch(() => this.forget());
    }
    const credential = await (this.token ?? (typeof bearer === "function" ? bearer() : bearer));
    return credential ? { authorization: `Bearer ${credential}` } : {};
  }

  /** Says whether another try could go with another token. */
  forget(): boolean {
    this.renewAt = 0;
    return Boolean(this.options.oauth) || typeof this.options.bearer === "function";
  }

  private async fetchToken({
    tokenUrl,
    clientId,
    clientSecret,
    scope,
  }: NonNullable<CredentialOptions["oauth"]>): Promise<string> {
    const form = new URLSearchParams({
      grant_type: "client_credentials",
      client_id: clientId,
      ...(scope && { scope }),
    });
    if (clientSecret) form.set("client_secret", clientSecret);
    const headers = { "content-type": "application/x-www-form-urlencoded", accept: "application/json" };
    const { status, body } = await postOnce(
      new URL(tokenUrl),
      headers,
      String(form),
      AbortSignal.timeout(TOKEN_TIMEOUT_MS),
      this.options.tls,
    );
    if (status >= 500 || status === 429) throw new Error(`the token endpoint answered ${status}`);
    const token = /"access_token"\s*:/.test(String(body)) ? JSON.parse(String(body)) : undefined;
    if (status !== 200 || !token) {
      throw new RefusedError(401, [
        {
          code: "unauthenticated",
          message: `The token endpoint answered ${status} without a token. Check the client's id, secret and scope.`,
        },
      ]);
    }
    this.renewAt = Date.now() + (Number(token.expires_in) || 60) * 1000 * RENEW_AT;
    return token.access_token;
  }
}
