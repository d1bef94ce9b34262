/** The engine's file name, which the build puts here. */
declare const ENGINE_FILE: string;

let failures = 0;

/** Chromium remembers a failed import for the life of the page, so each new try has a URL of its own. */
export const importSecondStage = (): Promise<unknown> =>
  import(ENGINE_FILE + (failures ? `?${failures}` : '')).catch((error: unknown) => {
    failures++;
    throw error;
  });
