/** SQL for the least UUIDv7 of a moment. Exchange ids begin with their time, so a period is a range of the key. */
export const firstIdAt = (moment: string) =>
  `rpad(lpad(to_hex((extract(epoch from ${moment}) * 1000)::bigint), 12, '0'), 32, '0')::uuid`;
