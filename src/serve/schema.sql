-- For SQLite and PostgreSQL alike. An absent id or address is the empty string.

CREATE TABLE IF NOT EXISTS aomi_format (version BIGINT PRIMARY KEY);

-- The servers that are alive. seen_at is in seconds, by the database clock.
CREATE TABLE IF NOT EXISTS aomi_servers (id TEXT PRIMARY KEY, seen_at BIGINT NOT NULL);

-- body is the conversation as JSON. runner is the server that holds the lease of its turn.
CREATE TABLE IF NOT EXISTS aomi_conversations (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,
    client TEXT NOT NULL,
    address TEXT NOT NULL,
    runner TEXT NOT NULL,
    lease TEXT NOT NULL,
    summary TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    version BIGINT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS aomi_by_address ON aomi_conversations (owner, address);
CREATE INDEX IF NOT EXISTS aomi_by_client ON aomi_conversations (client);
CREATE INDEX IF NOT EXISTS aomi_by_runner ON aomi_conversations (runner);

-- What clients reported of their transactions, in words.
CREATE TABLE IF NOT EXISTS aomi_outcomes (
    owner TEXT NOT NULL,
    address TEXT NOT NULL,
    session TEXT NOT NULL,
    reported_at BIGINT NOT NULL,
    words TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS aomi_by_wallet ON aomi_outcomes (owner, address, reported_at);

-- sealed is a nonce and then the ciphertext, in hex.
CREATE TABLE IF NOT EXISTS aomi_secrets (
    owner TEXT NOT NULL,
    holder TEXT NOT NULL,
    name TEXT NOT NULL,
    sealed TEXT NOT NULL,
    PRIMARY KEY (owner, holder, name)
);

INSERT INTO aomi_format SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM aomi_format);
