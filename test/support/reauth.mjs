import { Secret, TOTP } from 'otpauth';
import { audienceMapper, protectedApi } from '../../demo/lib/api.mjs';
import { stepUpFlow } from '../../dist/lib/cli/step-up-flow.js';
import { PASSWORD } from './realm.mjs';
import { until } from './until.mjs';
import { stage } from './stage.mjs';

const OTP_SECRET = 'twenty-bytes-of-test';

export const dialog = (page) => page.getByRole('dialog');

/** Clicks the dialog's button, and resolves to the popup. */
export async function openPopup(page) {
  const [popup] = await Promise.all([
    page.waitForEvent('popup'),
    page.locator('[part=reauth-button]').click(),
  ]);
  return popup;
}

export async function submitOtp(page, code) {
  await page.locator('#otp').fill(code ?? new TOTP({ secret: Secret.fromUTF8(OTP_SECRET) }).generate());
  await page.evaluate(() => void setTimeout(() => document.querySelector('#otp').form.submit()));
}

/** Starts a call of the element's, whose outcome `outcome()` then gives. */
export async function begin(page, method, ...args) {
  const index = await page.evaluate(
    ([name, values]) =>
      (window.calls ??= []).push(
        el[name](...values).then(
          (result) => result.status ?? result,
          ({ code }) => code,
        ),
      ) - 1,
    [method, args],
  );
  return () =>
    until(
      () => page.evaluate((number) => Promise.race([window.calls[number], undefined]), index),
      `${method}()`,
    );
}

/** Lets a test give an OTP twice within its 30 seconds. Keycloak takes no part of a policy that has no type. */
export const REUSABLE_OTPS = {
  otpPolicyType: 'totp',
  otpPolicyAlgorithm: 'HmacSHA1',
  otpPolicyDigits: 6,
  otpPolicyPeriod: 30,
  otpPolicyLookAheadWindow: 1,
  otpPolicyCodeReusable: true,
};

export const WITH_OTP = {
  credentials: [
    { type: 'password', value: PASSWORD },
    {
      type: 'otp',
      secretData: JSON.stringify({ value: OTP_SECRET }),
      credentialData: JSON.stringify({ subType: 'totp', digits: 6, period: 30, algorithm: 'HmacSHA1' }),
    },
  ],
};

/** The realm of `config --step-up`, a user with an OTP, and the demo's API. */
export const stepUpOptions = (organizations) => ({
  realm: { ...stepUpFlow(organizations), organizationsEnabled: !!organizations, ...REUSABLE_OTPS },
  client: { protocolMappers: [audienceMapper] },
  user: WITH_OTP,
});

/** Serves the demo's `/api/payments`. Returns the list of the requests' statuses. */
export function servePayments({ app, issuer }) {
  const [api, statuses] = [protectedApi(issuer), []];
  app.routes['/api/payments'] = (response) =>
    api(response.req, response).then(() => statuses.push(response.statusCode));
  return statuses;
}

export const reauthStage = (t, attributes, options) =>
  stage(t, { attributes: { reauth: '', ...attributes }, ...options });
