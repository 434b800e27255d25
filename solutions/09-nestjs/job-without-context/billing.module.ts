import { InjectRepository, MikroOrmModule } from '@mikro-orm/nestjs';
import {
  EntityManager,
  EntityRepository,
  MikroORM,
  type Options,
  PostgreSqlDriver,
  RequestContext,
} from '@mikro-orm/postgresql';
import {
  ConflictException,
  Controller,
  type DynamicModule,
  Injectable,
  Logger,
  Module,
  Param,
  ParseIntPipe,
  Post,
} from '@nestjs/common';
import { Cron, CronExpression, ScheduleModule } from '@nestjs/schedule';
import { Order, Payment } from '../../shop/entities.ts';

@Injectable()
export class BillingService {
  constructor(
    @InjectRepository(Order) private readonly orders: EntityRepository<Order>,
    @InjectRepository(Payment) private readonly payments: EntityRepository<Payment>,
    private readonly em: EntityManager,
  ) {}

  async openOrderIds(): Promise<number[]> {
    const orders = await this.orders.find({ status: 'placed' }, { orderBy: { id: 'asc' } });
    return orders.map(({ id }) => id);
  }

  /** Pays for an order from its customer's credit. */
  async pay(orderId: number): Promise<void> {
    const order = await this.orders.findOneOrFail(orderId, { populate: ['customer'] });
    if (order.status !== 'placed') throw new ConflictException(`the order is ${order.status}`);
    if (order.customer.credit < order.total) throw new ConflictException('too little credit');

    order.customer.credit -= order.total;
    order.status = 'paid';
    this.payments.create({ order, amount: order.total, reference: `credit-${order.id}` });
    await this.em.flush();
  }
}

@Injectable()
export class BillingJob {
  private readonly logger = new Logger(BillingJob.name);

  constructor(
    private readonly orm: MikroORM,
    private readonly billing: BillingService,
  ) {}

  @Cron(CronExpression.EVERY_HOUR, { waitForCompletion: true })
  async payOpenOrders(): Promise<void> {
    for (const id of await this.inNewContext(() => this.billing.openOrderIds())) {
      try {
        // An order succeeds or fails by itself, so it shares a context with no other.
        await this.inNewContext(() => this.billing.pay(id));
      } catch (error) {
        this.logger.error(`Order ${id} was not paid`, error);
      }
    }
  }

  /** Does for the job what MikroORM's middleware does for a request. */
  private inNewContext<T>(work: () => Promise<T>): Promise<T> {
    return RequestContext.create(this.orm.em, work);
  }
}

@Controller('orders')
export class BillingController {
  constructor(private readonly billing: BillingService) {}

  @Post(':id/pay')
  pay(@Param('id', ParseIntPipe) id: number): Promise<void> {
    return this.billing.pay(id);
  }
}

@Module({
  imports: [ScheduleModule.forRoot(), MikroOrmModule.forFeature([Order, Payment])],
  controllers: [BillingController],
  providers: [BillingService, BillingJob],
})
export class BillingModule {
  static register(database: Partial<Options>): DynamicModule {
    const orm = MikroOrmModule.forRoot({ ...database, driver: PostgreSqlDriver });
    return { module: BillingModule, imports: [orm] };
  }
}
