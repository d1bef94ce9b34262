export const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';

export const isNumber = (value: unknown): value is number => Number.isFinite(value);
