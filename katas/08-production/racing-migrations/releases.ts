// The migrations of each release, oldest first. A release that has shipped cannot be edited.
import { Migration } from '@mikro-orm/migrations';
import type { MigrationObject } from '@mikro-orm/postgresql';

class CreateProducts extends Migration {
  override up(): void {
    this.addSql(
      'create table product (id serial primary key, name text not null, price int not null)',
    );
    this.addSql("insert into product (name, price) values ('Gift card', 25)");
  }
}

class PricesInCents extends Migration {
  override up(): void {
    this.addSql('update product set price = price * 100');
  }
}

class AddColours extends Migration {
  override up(): void {
    this.addSql('alter table product add column colour text');
  }
}

export const release1: MigrationObject[] = [{ name: '001-products', class: CreateProducts }];
export const release2: MigrationObject[] = [
  ...release1,
  { name: '002-cents', class: PricesInCents },
];
export const release3: MigrationObject[] = [
  ...release2,
  { name: '003-colours', class: AddColours },
];
