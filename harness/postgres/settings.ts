/** Settings of the servers that we start. Their data is thrown away, so nothing is made durable. */
export const serverSettings: Readonly<Record<string, string>> = {
  fsync: 'off',
  full_page_writes: 'off',
  shared_buffers: '32MB',
  max_connections: '300',
  max_prepared_transactions: '60',
  deadlock_timeout: '100ms',
  jit: 'off',
};
