/** A bundler makes a chunk of this. The split build puts its engine file in place of this module. */
export const importSecondStage = (): Promise<unknown> => import('./second-stage.js');
