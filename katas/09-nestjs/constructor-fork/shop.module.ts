import { Transactional } from '@mikro-orm/decorators/legacy';
import { InjectRepository, MikroOrmModule } from '@mikro-orm/nestjs';
import {
  EntityManager,
  EntityRepository,
  type Options,
  PostgreSqlDriver,
} from '@mikro-orm/postgresql';
import {
  Body,
  ConflictException,
  Controller,
  type DynamicModule,
  Get,
  Injectable,
  Logger,
  Module,
  type OnModuleInit,
  Param,
  ParseIntPipe,
  Post,
} from '@nestjs/common';
import { Order, Product } from '../../shop/entities.ts';

export interface Basket {
  customer: number;
  lines: { product: number; quantity: number }[];
}

@Injectable()
export class StockService implements OnModuleInit {
  private readonly logger = new Logger(StockService.name);
  private readonly em: EntityManager;

  constructor(em: EntityManager) {
    this.em = em.fork();
  }

  async onModuleInit(): Promise<void> {
    const soldOut = await this.em.find(Product, { stock: 0 });
    for (const { name } of soldOut) this.logger.warn(`${name} is sold out`);
  }

  async levelOf(productId: number): Promise<number> {
    const product = await this.em.findOneOrFail(Product, productId);
    return product.stock;
  }

  /** Takes goods from the stock, and gives what they cost. */
  async take(productId: number, quantity: number): Promise<number> {
    const product = await this.em.findOneOrFail(Product, productId);
    if (product.stock < quantity) throw new ConflictException(`${product.name} is sold out`);
    product.stock -= quantity;
    await this.em.flush();
    return product.price * quantity;
  }
}

@Injectable()
export class OrdersService {
  constructor(
    @InjectRepository(Order) private readonly orders: EntityRepository<Order>,
    private readonly stock: StockService,
  ) {}

  @Transactional()
  async place({ customer, lines }: Basket): Promise<void> {
    let total = 0;
    for (const { product, quantity } of lines) total += await this.stock.take(product, quantity);
    this.orders.create({ customer, total, lines });
  }
}

@Controller()
export class ShopController {
  constructor(
    private readonly stock: StockService,
    private readonly orders: OrdersService,
  ) {}

  @Get('stock/:id')
  level(@Param('id', ParseIntPipe) id: number): Promise<number> {
    return this.stock.levelOf(id);
  }

  @Post('orders')
  order(@Body() basket: Basket): Promise<void> {
    return this.orders.place(basket);
  }
}

@Module({
  imports: [MikroOrmModule.forFeature([Order])],
  controllers: [ShopController],
  providers: [StockService, OrdersService],
})
export class ShopModule {
  static register(database: Partial<Options>): DynamicModule {
    const orm = MikroOrmModule.forRoot({ ...database, driver: PostgreSqlDriver });
    return { module: ShopModule, imports: [orm] };
  }
}
