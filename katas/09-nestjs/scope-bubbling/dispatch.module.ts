import { MikroOrmModule } from '@mikro-orm/nestjs';
import {
  EntityManager,
  MikroORM,
  type Options,
  PostgreSqlDriver,
  RequestContext,
} from '@mikro-orm/postgresql';
import {
  type CanActivate,
  ConflictException,
  Controller,
  type DynamicModule,
  type ExecutionContext,
  Inject,
  Injectable,
  Logger,
  Module,
  Param,
  ParseIntPipe,
  Post,
  Scope,
  UseGuards,
} from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Cron, CronExpression, ScheduleModule } from '@nestjs/schedule';
import { AuditEntry, Order } from '../../shop/entities.ts';

interface StaffRequest {
  headers: { 'x-user'?: string };
}

@Injectable({ scope: Scope.REQUEST })
export class CurrentUser {
  constructor(@Inject(REQUEST) private readonly request?: StaffRequest) {}

  get name(): string {
    return this.request?.headers['x-user'] ?? 'system';
  }
}

@Injectable()
export class AuditService {
  constructor(
    private readonly em: EntityManager,
    private readonly user: CurrentUser,
  ) {}

  /** Adds an entry, which the caller's flush saves. */
  record(action: string): void {
    this.em.create(AuditEntry, { actor: this.user.name, action });
  }
}

@Injectable()
export class OrdersService {
  constructor(
    private readonly em: EntityManager,
    private readonly audit: AuditService,
  ) {}

  async paidOrderIds(): Promise<number[]> {
    const orders = await this.em.find(Order, { status: 'paid' }, { orderBy: { id: 'asc' } });
    return orders.map(({ id }) => id);
  }

  async move(id: number, from: Order['status'], to: Order['status']): Promise<void> {
    const order = await this.em.findOneOrFail(Order, id);
    if (order.status !== from) throw new ConflictException(`the order is ${order.status}`);
    order.status = to;
    this.audit.record(`${to} order ${id}`);
    await this.em.flush();
  }
}

@Injectable()
export class DispatchJob {
  private readonly logger = new Logger(DispatchJob.name);

  constructor(
    private readonly orm: MikroORM,
    private readonly orders: OrdersService,
  ) {}

  @Cron(CronExpression.EVERY_HOUR, { waitForCompletion: true })
  async shipPaidOrders(): Promise<void> {
    for (const id of await this.inNewContext(() => this.orders.paidOrderIds())) {
      try {
        await this.inNewContext(() => this.orders.move(id, 'paid', 'shipped'));
      } catch (error) {
        this.logger.error(`Order ${id} was not shipped`, error);
      }
    }
  }

  private inNewContext<T>(work: () => Promise<T>): Promise<T> {
    return RequestContext.create(this.orm.em, work);
  }
}

@Injectable()
export class StaffGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    return Boolean(context.switchToHttp().getRequest<StaffRequest>().headers['x-user']);
  }
}

@Controller('orders')
@UseGuards(StaffGuard)
export class OrdersController {
  constructor(private readonly orders: OrdersService) {}

  @Post(':id/ship')
  ship(@Param('id', ParseIntPipe) id: number): Promise<void> {
    return this.orders.move(id, 'paid', 'shipped');
  }

  @Post(':id/cancel')
  cancel(@Param('id', ParseIntPipe) id: number): Promise<void> {
    return this.orders.move(id, 'placed', 'cancelled');
  }
}

@Module({
  imports: [ScheduleModule.forRoot()],
  controllers: [OrdersController],
  providers: [CurrentUser, AuditService, OrdersService, DispatchJob],
})
export class DispatchModule {
  static register(database: Partial<Options>): DynamicModule {
    const orm = MikroOrmModule.forRoot({ ...database, driver: PostgreSqlDriver });
    return { module: DispatchModule, imports: [orm] };
  }
}
