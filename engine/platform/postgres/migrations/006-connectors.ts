export default `
-- Encrypted under the secret that obtained them.
create table headrace.oauth_tokens (id text primary key, locked text not null);
`;
