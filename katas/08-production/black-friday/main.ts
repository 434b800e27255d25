// Opens the shop with sample data. Run it with: npm run kata -- serve black-friday
import { MikroORM } from '@mikro-orm/postgresql';
import { Customer, Product, entities } from '../../shop/entities.ts';
import { buildApp } from './app.ts';
import { driverOptions } from './connection.ts';

const { KATA_DATABASE_URL: clientUrl, KATA_PORT: port = '0' } = process.env;
if (!clientUrl) {
  console.error('The shop needs a database.\nRun "npm run kata -- serve black-friday".');
  process.exit(2);
}

const orm = await MikroORM.init({ clientUrl, entities, driverOptions });
await orm.schema.create();
const em = orm.em.fork();
await em.insertMany(Customer, [
  { name: 'Ada', credit: 50_000 },
  { name: 'Ben', credit: 50_000 },
]);
await em.insertMany(Product, [
  { tenant: 'house', name: 'Mug', price: 1000, stock: 20 },
  { tenant: 'house', name: 'Teapot', price: 3000, stock: 1 },
  { tenant: 'acme', name: 'Anvil', price: 2000, stock: 5 },
]);

const app = buildApp(orm, { logger: { level: 'error' } });
const url = await app.listen({ host: '127.0.0.1', port: Number(port) });

console.log(`The shop is open at ${url}
Its stores are house and acme. Ada is customer 1, and Ben is customer 2.

curl ${url}/house/products
curl ${url}/acme/products
curl ${url}/house/orders -H "x-customer: 1" -H "content-type: application/json" -d "{\\"productId\\":1,\\"quantity\\":2}"
curl ${url}/house/orders -H "x-customer: 1"
curl ${url}/house/orders -H "x-customer: 2"

In PowerShell, type "curl.exe --%" for the first word of each.
`);
