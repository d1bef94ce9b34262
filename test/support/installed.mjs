import { findProgram } from '../../demo/lib/project.mjs';

export const firefoxPath = process.env.FIREFOX_PATH || findProgram('firefox-esr', 'firefox');

export const hasWebkit = Boolean(findProgram('WebKitWebDriver') && findProgram('xvfb-run'));

/** Firefox's own background requests go to a closed port on loopback, and fail at once. */
export const firefoxPreferences = {
  'network.proxy.type': 1,
  'network.proxy.http': '127.0.0.1',
  'network.proxy.http_port': 9,
  'network.proxy.ssl': '127.0.0.1',
  'network.proxy.ssl_port': 9,
  'network.proxy.failover_direct': false,
  'network.proxy.allow_bypass': false,
  'focusmanager.testmode': true,
};
